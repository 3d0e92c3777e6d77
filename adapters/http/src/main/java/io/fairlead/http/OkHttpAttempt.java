package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import java.io.IOException;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import okhttp3.Call;
import okhttp3.Response;
import okhttp3.ResponseBody;
import okio.Buffer;
import okio.ForwardingSource;
import okio.Okio;
import org.jspecify.annotations.Nullable;

/** One attempt through OkHttp: down the call's own chain if it can be, or else as a fork. */
final class OkHttpAttempt extends Attempt<Response> {
  private static final int SWITCHING_PROTOCOLS = 101;
  private static final int USUAL_IDLE_CONNECTIONS = 5;
  private static final Duration LONGEST_CANCEL_CHECK_INTERVAL = Duration.ofMillis(500);

  private final OkHttpCall call;
  private volatile @Nullable OkHttpRoute route;

  /** The call that carries the exchange: the caller's own, or a fork. */
  private volatile @Nullable Call carrier;

  OkHttpAttempt(OkHttpCall call, Lease<Endpoint> lease) {
    super(call, lease);
    this.call = call;
  }

  @Override
  CompletableFuture<Response> exchange(@Nullable String tlsName) throws IOException {
    var way = new OkHttpRoute(call.chain.request(), this);
    route = way;
    Response response;
    try {
      response = way.restore(send(way.request(), new OkHttpIdentity(way, target, tlsName)));
    } catch (IOException | RuntimeException e) {
      Response answer = way.lastAnswer();
      if (answer != null && call.service.statuses.isFailure.test(answer.code())) {
        // A later interceptor has turned the server's bad answer into an exception.
        onStatus(answer.code(), answer.header(RetryAfter.HEADER));
        onBodyEnd();
      }
      throw e;
    }
    try {
      return CompletableFuture.completedFuture(watch(response, way));
    } catch (RuntimeException e) {
      response.close();
      throw e;
    }
  }

  private Response send(okhttp3.Request request, OkHttpIdentity identity) throws IOException {
    OkHttpFork fork = call.fork;
    if (fork == null || !fork.isNeeded(call, identity)) {
      carrier = call.chain.call();
      failIfStopped();
      return identity.applyTo(call.chain).proceed(request);
    }
    Call forked = fork.newCall(request, identity);
    forked.timeout().timeout(call.callTimeLeft().toNanos(), TimeUnit.NANOSECONDS);
    carrier = forked;
    failIfStopped();
    passOnCancel(forked, CallRouter.CANCEL_CHECK_INTERVAL);
    return forked.execute();
  }

  /** OkHttp 4 tells nobody of a cancel, so a timer looks for one, less often as the call ages. */
  private void passOnCancel(Call forked, Duration interval) {
    Time.system()
        .schedule(
            interval,
            () -> {
              if (isFinished() || !forked.equals(carrier)) {
                return;
              } else if (call.isCancelled()) {
                Time.system().offload(forked::cancel);
              } else {
                boolean grows = interval.compareTo(LONGEST_CANCEL_CHECK_INTERVAL) < 0;
                passOnCancel(forked, grows ? interval.plus(interval.dividedBy(4)) : interval);
              }
            });
  }

  private Response watch(Response response, OkHttpRoute way) {
    if (response.networkResponse() == null) {
      lease.cancel(); // the cache or a later interceptor answered
    } else if (!way.isAtServer(response.request().url())) {
      lease.success(); // the server redirected, so the status is another host's
    }
    onStatus(response.code(), response.header(RetryAfter.HEADER));
    ResponseBody body = requireNonNull(response.body());
    if (response.code() == SWITCHING_PROTOCOLS || body.contentLength() == 0) {
      onBodyEnd();
      return response;
    }
    var watched = Okio.buffer(new Body(body));
    return response
        .newBuilder()
        .body(ResponseBody.create(watched, body.contentType(), body.contentLength()))
        .build();
  }

  @Override
  void stopExchange(Throwable why) {
    Call running = carrier;
    if (running != null) {
      running.cancel();
    }
  }

  @Override
  boolean isServersFault(Throwable error) {
    return NetworkErrors.isFromNetwork(error, "okhttp3.internal.")
        && !NetworkErrors.originOf(error)
            .endsWith("RequestBodySink") // the upload's length was wrong
        && !isAboutAnotherHost(error);
  }

  /** A later interceptor may make a call of its own, for a token say, and that call may fail. */
  private boolean isAboutAnotherHost(Throwable error) {
    String message = String.valueOf(error.getMessage());
    return error instanceof UnknownHostException
        ? Target.isAddress(target.server().host())
        : error instanceof ConnectException
            && message.startsWith("Failed to connect to ")
            && !message.endsWith(":" + target.server().port());
  }

  @Override
  boolean isCallersDoing() {
    return isCancelled() && !call.isTimeUp();
  }

  private boolean isCancelled() {
    Call running = carrier;
    return call.isCancelled() || (running != null && running.isCanceled());
  }

  /** Any idle connection may be closed. More closed ones than that must include a new one. */
  @Override
  boolean wantsAnotherConnection(Throwable error, int tries) {
    return error instanceof StaleConnectionException
        && (tries < USUAL_IDLE_CONNECTIONS
            || (call.fork != null && tries < call.fork.idleConnections()));
  }

  @Override
  boolean maySendAgain() {
    OkHttpRoute way = route;
    return super.maySendAgain() && (way == null || way.lastAnswer() == null);
  }

  private final class Body extends ForwardingSource {
    private long unread;

    Body(ResponseBody body) {
      super(body.source());
      this.unread = body.contentLength() < 0 ? Long.MAX_VALUE : body.contentLength();
    }

    @Override
    public long read(Buffer sink, long byteCount) throws IOException {
      try {
        long count = super.read(sink, byteCount);
        unread = count < 0 ? 0 : unread - count;
        if (unread == 0) {
          onBodyEnd();
        }
        return count;
      } catch (IOException e) {
        throw onBodyError(e) instanceof IOException reported ? reported : e;
      } catch (RuntimeException e) {
        cancel();
        throw e;
      }
    }

    @Override
    public void close() throws IOException {
      if (isCancelled()) {
        cancel();
      }
      onBodyEnd();
      super.close();
    }
  }
}
