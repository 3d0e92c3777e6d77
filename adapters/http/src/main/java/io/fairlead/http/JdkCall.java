package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.PushPromiseHandler;
import java.net.http.HttpTimeoutException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * One call of the JDK's client.
 *
 * <p>The caller's body handler is applied once, to the response that the router chose. A handler
 * may write a file or feed a subscriber, so it must never see a response that is retried, or both
 * sides of a hedge.
 */
final class JdkCall<T> extends RoutedCall<JdkResponse.Head<T>, JdkAttempt<T>> {
  final JdkClients clients;
  final HttpRequest request;
  final @Nullable PushPromiseHandler<T> pushes;

  private final BodyHandler<T> handler;
  private volatile boolean blocks;

  JdkCall(
      Service service,
      Request routing,
      JdkClients clients,
      HttpRequest request,
      BodyHandler<T> handler,
      @Nullable PushPromiseHandler<T> pushes) {
    super(
        service,
        routing,
        "https".equalsIgnoreCase(request.uri().getScheme()),
        JdkRequests.repeatabilityOf(request),
        request.timeout().orElse(null));
    this.clients = clients;
    this.request = request;
    this.handler = handler;
    this.pushes = pushes;
  }

  @Override
  JdkAttempt<T> newAttempt(Lease<Endpoint> lease) {
    return new JdkAttempt<>(this, lease, blocks);
  }

  @Override
  IOException timedOut(String message) {
    return new HttpTimeoutException(message);
  }

  HttpResponse<T> send() throws IOException, InterruptedException {
    blocks = true;
    try {
      return execute().read(handler).get();
    } catch (InterruptedException e) {
      cancelAttempts();
      throw e;
    } catch (ExecutionException e) {
      // As the client does, this wraps what a body handler throws.
      Throwable cause = e.getCause() == null ? e : e.getCause();
      if (cause instanceof IllegalArgumentException invalid) {
        throw invalid;
      }
      throw cause instanceof IOException io ? io : new IOException(cause.getMessage(), cause);
    } catch (IOException | RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new IOException(e);
    }
  }

  CompletableFuture<HttpResponse<T>> sendAsync() {
    var result = new CallFuture<HttpResponse<T>>();
    CompletableFuture<JdkResponse.Head<T>> chosen = executeAsync();
    // The router tells a timeout, which is the server's failure, from any other early end.
    Stages.whenDone(
        result,
        (response, error) -> {
          if (!chosen.isDone()) {
            chosen.completeExceptionally(error == null ? new CancellationException() : error);
          }
        });
    Stages.whenDone(
        chosen,
        (head, error) -> {
          if (head != null) {
            readBody(head, result);
          } else if (error != null) {
            result.completeExceptionally(explain(error));
          }
        });
    return result;
  }

  @SuppressWarnings("FutureReturnValueIgnored") // each callback only completes another future
  private void readBody(JdkResponse.Head<T> head, CompletableFuture<HttpResponse<T>> result) {
    JdkAttempt<T> attempt = accept(head);
    Stages.whenDone(
        result,
        (response, error) -> {
          if (error instanceof TimeoutException) {
            attempt.timeOut(error);
          } else if (!(response instanceof JdkResponse)) {
            attempt.cancel();
          }
        });
    if (result.isDone()) {
      return;
    }
    // As the client does, this runs the caller's stages in the common pool.
    head.read(handler)
        .whenCompleteAsync(
            (response, error) -> {
              if (error == null) {
                result.complete(response);
              } else {
                result.completeExceptionally(Stages.unwrap(error));
              }
            });
  }
}
