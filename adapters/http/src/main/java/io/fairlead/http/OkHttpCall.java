package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import okhttp3.Interceptor;
import okhttp3.RequestBody;
import okhttp3.Response;
import org.jspecify.annotations.Nullable;

/** One call of OkHttp, from its application interceptor onward. */
final class OkHttpCall extends RoutedCall<Response, OkHttpAttempt> {
  final Interceptor.Chain chain;

  /** Null if this call's attempts cannot be calls of their own. */
  final @Nullable OkHttpFork fork;

  private final long startNanos = System.nanoTime();

  OkHttpCall(Service service, Request routing, Interceptor.Chain chain) {
    this(service, routing, chain, OkHttpFork.of(chain));
  }

  private OkHttpCall(
      Service service, Request routing, Interceptor.Chain chain, @Nullable OkHttpFork fork) {
    super(
        service,
        routing,
        chain.request().isHttps(),
        fork == null
            ? repeatabilityOf(chain.request()).withoutHedging()
            : repeatabilityOf(chain.request()),
        /* clientTimeout= */ null);
    this.chain = chain;
    this.fork = fork;
  }

  private static Repeatability repeatabilityOf(okhttp3.Request request) {
    RequestBody body = request.body();
    return Repeatability.of(
        request.method(),
        request.header(Repeatability.KEY_HEADER),
        body != null,
        body == null || !(OkHttpUpload.isOneShot(body) || body.isDuplex()));
  }

  Response send() throws IOException {
    try {
      return execute();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new InterruptedIOException(e.getMessage());
    } catch (IOException | RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new IOException(e);
    }
  }

  @Override
  OkHttpAttempt newAttempt(Lease<Endpoint> lease) {
    return new OkHttpAttempt(this, lease);
  }

  @Override
  boolean isCancelled() {
    return chain.call().isCanceled();
  }

  @Override
  IOException cancelled() {
    return new IOException("Canceled");
  }

  /** Returns what is left of the call timeout, or zero if there is none. */
  Duration callTimeLeft() {
    long timeout = chain.call().timeout().timeoutNanos();
    return Duration.ofNanos(
        timeout == 0 ? 0 : Math.max(1, timeout - (System.nanoTime() - startNanos)));
  }

  boolean isTimeUp() {
    return isTimeUp(System.nanoTime() - startNanos, chain.call().timeout().timeoutNanos());
  }

  /**
   * OkHttp enforces its call timeout by cancelling, and does not tell an interceptor which of the
   * two happened. Its clock starts a little before ours, so a cancel in the last tenth of the
   * timeout is taken for the timeout.
   */
  static boolean isTimeUp(long elapsedNanos, long timeoutNanos) {
    return timeoutNanos != 0 && elapsedNanos >= timeoutNanos - timeoutNanos / 10;
  }
}
