package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.StoreException;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.PushPromiseHandler;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Sends calls for one host through a router.
 *
 * <p>A router retries whatever throws. So an attempt that fails once it has a response is returned
 * to the router, not thrown, and gives up its error only in {@link JdkAttempt#response}.
 */
@SuppressWarnings("FutureReturnValueIgnored") // each callback only completes another future
final class RoutingHttpClient extends ForwardingHttpClient {
  private final String host;
  private final Router<Endpoint> router;
  private final Function<? super HttpRequest, Request> requests;

  RoutingHttpClient(
      HttpClient delegate,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests) {
    super(delegate);
    this.host = host;
    this.router = router;
    this.requests = requests;
  }

  @Override
  public <T> HttpResponse<T> send(HttpRequest request, BodyHandler<T> handler)
      throws IOException, InterruptedException {
    if (!routes(request, handler)) {
      return delegate.send(request, handler);
    }
    Request routed = describe(request);
    try {
      return router.open(routed, lease -> attempt(request, handler, lease)).response();
    } catch (NoServerException | StoreException e) {
      throw HttpRules.refusal(host, e);
    } catch (CancellationException e) {
      if (Thread.interrupted()) { // while it waited for a server
        throw new InterruptedException(e.getMessage());
      }
      throw e;
    } catch (IOException | InterruptedException | RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new IOException(e);
    }
  }

  private <T> JdkAttempt<T> attempt(
      HttpRequest request, BodyHandler<T> handler, Lease<Endpoint> lease) throws Exception {
    var attempt = new JdkAttempt<>(lease, handler, this::isStopping);
    try {
      attempt.onReturned(delegate.send(JdkRequests.to(lease, request, version()), attempt));
    } catch (IOException | InterruptedException | RuntimeException e) {
      if (!attempt.onThrown(e)) {
        throw e;
      }
    }
    return attempt;
  }

  @Override
  public <T> CompletableFuture<HttpResponse<T>> sendAsync(
      HttpRequest request, BodyHandler<T> handler) {
    return sendAsync(request, handler, null);
  }

  @Override
  public <T> CompletableFuture<HttpResponse<T>> sendAsync(
      HttpRequest request, BodyHandler<T> handler, @Nullable PushPromiseHandler<T> pushes) {
    if (!routes(request, handler)) {
      return delegate.sendAsync(request, handler, pushes);
    }
    CompletableFuture<JdkAttempt<T>> opened =
        router.openAsync(describe(request), lease -> attemptAsync(request, handler, pushes, lease));
    CompletableFuture<HttpResponse<T>> result = CallFuture.of(opened);
    opened.whenComplete(
        (attempt, error) -> {
          if (error == null) {
            attempt.deliverTo(result);
          } else {
            boolean refused = error instanceof NoServerException || error instanceof StoreException;
            result.completeExceptionally(refused ? HttpRules.refusal(host, error) : error);
          }
        });
    return result;
  }

  private <T> CompletableFuture<JdkAttempt<T>> attemptAsync(
      HttpRequest request,
      BodyHandler<T> handler,
      @Nullable PushPromiseHandler<T> pushes,
      Lease<Endpoint> lease) {
    var attempt = new JdkAttempt<>(lease, handler, this::isStopping);
    CompletableFuture<HttpResponse<T>> exchange;
    try {
      exchange = delegate.sendAsync(JdkRequests.to(lease, request, version()), attempt, pushes);
    } catch (IOException | RuntimeException e) {
      attempt.onThrown(e);
      return CompletableFuture.failedFuture(e);
    }
    var settled = new CompletableFuture<JdkAttempt<T>>();
    exchange.whenComplete(
        (response, error) -> {
          if (error == null) {
            attempt.onReturned(response);
          } else if (!attempt.onThrown(Stages.unwrap(error))) {
            settled.completeExceptionally(error);
            return;
          }
          if (!settled.complete(attempt)) {
            attempt.close();
          }
        });
    // Only the client's own future stops the exchange.
    settled.whenComplete(
        (unused, error) -> {
          if (settled.isCancelled()) {
            exchange.cancel(true);
          }
        });
    return settled;
  }

  private boolean routes(HttpRequest request, BodyHandler<?> handler) {
    requireNonNull(handler, "handler");
    return host.equalsIgnoreCase(request.uri().getHost());
  }

  private Request describe(HttpRequest request) {
    return HttpRules.limitRetries(
        requests.apply(request), request.method(), JdkRequests.isReplayable(request));
  }

  @Override
  public String toString() {
    return "RoutingHttpClient[" + host + ", " + router + "]";
  }
}
