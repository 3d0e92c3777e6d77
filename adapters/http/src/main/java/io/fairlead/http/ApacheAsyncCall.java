package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.support.Stages;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.apache.hc.client5.http.async.AsyncExecCallback;
import org.apache.hc.client5.http.async.AsyncExecChain;
import org.apache.hc.core5.http.HttpRequest;
import org.apache.hc.core5.http.nio.AsyncEntityProducer;
import org.jspecify.annotations.Nullable;

/** One call of Apache's async client, or one hop of it if it is redirected. */
final class ApacheAsyncCall extends RoutedCall<ApacheAsyncResponse, ApacheAsyncAttempt> {
  final HttpRequest request;
  final String path;
  final @Nullable ApacheAsyncUpload upload;
  final AsyncExecChain.Scope scope;
  final AsyncExecChain chain;
  final AsyncExecCallback callback;

  ApacheAsyncCall(
      Service service,
      Request routing,
      HttpRequest request,
      @Nullable AsyncEntityProducer entity,
      AsyncExecChain.Scope scope,
      AsyncExecChain chain,
      AsyncExecCallback callback) {
    super(
        service,
        routing,
        scope.route.isSecure(),
        ApacheRequests.repeatabilityOf(
            request, entity != null, entity == null || entity.isRepeatable()),
        ApacheRequests.longestWait(scope.clientContext));
    this.request = request;
    this.path = ApacheRequests.logicalPath(request, scope.clientContext);
    this.upload = entity == null ? null : new ApacheAsyncUpload(entity);
    this.scope = scope;
    this.chain = chain;
    this.callback = callback;
  }

  void start() {
    ApacheUnroutedRetries.markRouted(scope.clientContext);
    var abandoned = new CompletableFuture<Boolean>();
    // This is set first, because a quick redirect may already have set the next hop's dependency.
    scope.cancellableDependency.setDependency(() -> abandoned.complete(true));
    CompletableFuture<ApacheAsyncResponse> chosen = executeAsync();
    Stages.whenDone(
        chosen,
        (response, error) -> {
          if (response != null) {
            accept(response).onChosen();
            response.passTo(callback);
          } else if (error != null) {
            callback.failed(asException(explain(error)));
          }
        });
    Stages.whenDone(
        abandoned,
        (cancelled, error) -> {
          chosen.completeExceptionally(new CancellationException());
          cancelAttempts();
        });
  }

  @Override
  ApacheAsyncAttempt newAttempt(Lease<Endpoint> lease) {
    return new ApacheAsyncAttempt(this, lease);
  }

  static Exception asException(Throwable error) {
    return error instanceof Exception exception ? exception : new ExecutionException(error);
  }
}
