package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Lease;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.BodySubscriber;
import java.net.http.HttpResponse.ResponseInfo;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Flow;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One exchange with one server, which ends its lease when the body ends.
 *
 * <p>The client reports an interrupt to the body as an I/O error, perhaps before it throws. So a
 * body's error is held back until the send has returned or thrown. So is a failing status, since
 * only the response tells whether a redirect led to another host.
 */
final class JdkAttempt<T> implements BodyHandler<T>, AutoCloseable {
  private final Lease<?> lease;
  private final BodyHandler<T> handler;
  private final BooleanSupplier clientStopping;
  private final CompletableFuture<HttpResponse<T>> sent = new CompletableFuture<>();
  private final CompletableFuture<Boolean> returnedOrThrown = new CompletableFuture<>();
  private volatile boolean answered;
  private volatile boolean closed;
  private volatile Flow.@Nullable Subscription body;
  private volatile @Nullable Throwable thrown;

  JdkAttempt(Lease<?> lease, BodyHandler<T> handler, BooleanSupplier clientStopping) {
    this.lease = lease;
    this.handler = handler;
    this.clientStopping = clientStopping;
  }

  @Override
  public BodySubscriber<T> apply(ResponseInfo info) {
    answered = true;
    try {
      return new Body(requireNonNull(handler.apply(info), "no body subscriber"), info.statusCode());
    } catch (RuntimeException e) {
      lease.cancel();
      throw e;
    }
  }

  void onReturned(HttpResponse<T> response) {
    if (wasRedirectedAway(response)) {
      lease.success();
    }
    returnedOrThrown.complete(true);
    sent.complete(response);
  }

  private static boolean wasRedirectedAway(HttpResponse<?> response) {
    HttpResponse<?> first = response;
    while (first.previousResponse().isPresent()) {
      first = first.previousResponse().orElseThrow();
    }
    URI from = first.uri();
    URI to = response.uri();
    return portOf(from) != portOf(to) || !from.getHost().equalsIgnoreCase(to.getHost());
  }

  private static int portOf(URI uri) {
    int usual = "https".equalsIgnoreCase(uri.getScheme()) ? 443 : 80;
    return uri.getPort() < 0 ? usual : uri.getPort();
  }

  /** Ends the lease, and returns whether the server had answered, which rules out a retry. */
  boolean onThrown(Throwable error) {
    thrown = error;
    returnedOrThrown.complete(true);
    end(error);
    return answered;
  }

  /** Returns what the send returned, or throws what it threw. */
  HttpResponse<T> response() throws Exception {
    if (thrown instanceof Exception e) {
      throw e;
    }
    return sent.join();
  }

  void deliverTo(CompletableFuture<HttpResponse<T>> result) {
    Throwable error = thrown;
    if (error != null) {
      result.completeExceptionally(error);
    } else if (!result.complete(sent.join())) {
      close();
    }
  }

  /** Lets go of a response that no caller will see. */
  @Override
  public void close() {
    lease.cancel();
    closed = true;
    Flow.Subscription subscription = body;
    if (subscription != null) {
      subscription.cancel();
    }
  }

  private void end(Throwable error) {
    if (error instanceof IOException && !clientStopping.getAsBoolean()) {
      lease.failure(error);
    } else {
      lease.cancel();
    }
  }

  /** Ends the lease before the caller has the whole body, and can look at the router's stats. */
  private final class Body implements BodySubscriber<T> {
    private final BodySubscriber<T> reader;
    private final int status;
    private volatile boolean broken;

    Body(BodySubscriber<T> reader, int status) {
      this.reader = reader;
      this.status = status;
    }

    @Override
    public CompletionStage<T> getBody() {
      return reader.getBody();
    }

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      body = subscription;
      reader.onSubscribe(
          new Flow.Subscription() {
            @Override
            public void request(long n) {
              subscription.request(n);
            }

            @Override
            public void cancel() {
              if (!broken) {
                endByStatus();
              }
              subscription.cancel();
            }
          });
      if (closed) {
        subscription.cancel(); // the client may return a response before it starts the body
      }
    }

    @Override
    public void onNext(List<ByteBuffer> buffers) {
      try {
        reader.onNext(buffers);
      } catch (RuntimeException e) {
        lease.cancel();
        throw e;
      }
    }

    @Override
    @SuppressWarnings("FutureReturnValueIgnored") // ending a lease cannot fail
    public void onError(Throwable error) {
      sent.thenRun(() -> end(error));
      // A reader may cancel when it hears of the error, which must not pass for a success.
      broken = true;
      reader.onError(error);
    }

    @Override
    public void onComplete() {
      endByStatus();
      reader.onComplete();
    }

    @SuppressWarnings("FutureReturnValueIgnored") // ending a lease cannot fail
    private void endByStatus() {
      if (HttpRules.isFailure(status)) {
        returnedOrThrown.thenRun(lease::failure);
      } else {
        lease.success();
      }
    }
  }
}
