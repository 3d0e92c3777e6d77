package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import java.io.FileNotFoundException;
import java.io.IOException;
import okhttp3.Call;
import okhttp3.Interceptor;
import okhttp3.Response;
import okhttp3.ResponseBody;
import okio.Buffer;
import okio.ForwardingSource;
import okio.Okio;

/** Makes the attempts at one OkHttp call, and ends the lease of each. */
final class OkHttpCall {
  private static final int SWITCHING_PROTOCOLS = 101;

  private final Interceptor.Chain chain;
  private final Call call;
  private final long startNanos = System.nanoTime();

  OkHttpCall(Interceptor.Chain chain) {
    this.chain = chain;
    this.call = chain.call();
  }

  /**
   * What an attempt came to once it had a response. A router would retry an error that is thrown.
   */
  interface Answer {
    Response get() throws IOException;
  }

  Answer attempt(Lease<Endpoint> lease) throws IOException {
    if (call.isCanceled()) {
      lease.cancel(); // cancelled or timed out since the last attempt: this server was not tried
      throw new IOException("Canceled");
    }
    try {
      return follow(new OkHttpRoute(chain.request(), lease), lease);
    } catch (RuntimeException e) {
      lease.cancel();
      throw e;
    }
  }

  private Answer follow(OkHttpRoute route, Lease<?> lease) throws IOException {
    try {
      Response response = route.restore(chain.proceed(route.request()));
      if (response.networkResponse() != null && !route.isAtServer(response.request().url())) {
        lease.success(); // a redirect that no network interceptor saw
      }
      Response held = hold(lease, response);
      return () -> held;
    } catch (IOException e) {
      end(lease, e);
      if (!route.wasAnswered()) {
        throw e;
      }
      return () -> {
        throw e;
      };
    }
  }

  private Response hold(Lease<?> lease, Response response) {
    ResponseBody body = requireNonNull(response.body());
    if (response.networkResponse() == null) {
      lease.cancel(); // the cache answered
      return response;
    } else if (response.code() == SWITCHING_PROTOCOLS || body.contentLength() == 0) {
      HttpRules.endByStatus(lease, response.code());
      return response;
    }
    var watched = Okio.buffer(new Body(body, lease, response.code()));
    return response
        .newBuilder()
        .body(ResponseBody.create(watched, body.contentType(), body.contentLength()))
        .build();
  }

  private void end(Lease<?> lease, IOException error) {
    boolean callersDoing =
        isCancelled()
            || Thread.currentThread().isInterrupted()
            || error instanceof FileNotFoundException; // the file to upload
    if (callersDoing) {
      lease.cancel();
    } else {
      lease.failure(error);
    }
  }

  private boolean isCancelled() {
    return call.isCanceled()
        && !isTimeUp(System.nanoTime() - startNanos, call.timeout().timeoutNanos());
  }

  /**
   * OkHttp enforces its call timeout by cancelling, and tells no interceptor which it was. That
   * clock starts a little before ours, so a cancel in its last tenth is taken for the timeout.
   */
  static boolean isTimeUp(long elapsedNanos, long timeoutNanos) {
    return timeoutNanos != 0 && elapsedNanos >= timeoutNanos - timeoutNanos / 10;
  }

  private final class Body extends ForwardingSource {
    private final Lease<?> lease;
    private final int status;
    private long unread;

    Body(ResponseBody body, Lease<?> lease, int status) {
      super(body.source());
      this.lease = lease;
      this.status = status;
      this.unread = body.contentLength() < 0 ? Long.MAX_VALUE : body.contentLength();
    }

    @Override
    public long read(Buffer sink, long byteCount) throws IOException {
      try {
        long count = super.read(sink, byteCount);
        unread = count < 0 ? 0 : unread - count;
        if (unread == 0) {
          HttpRules.endByStatus(lease, status);
        }
        return count;
      } catch (IOException e) {
        end(lease, e);
        throw e;
      }
    }

    @Override
    public void close() throws IOException {
      if (call.isCanceled()) {
        lease.cancel();
      } else {
        HttpRules.endByStatus(lease, status);
      }
      super.close();
    }
  }
}
