package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.io.IOException;
import org.apache.hc.client5.http.classic.ExecChain;
import org.apache.hc.client5.http.impl.classic.RequestFailedException;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpException;

/** One call of Apache's classic client, or one hop of it if it is redirected. */
final class ApacheClassicCall extends RoutedCall<ClassicHttpResponse, ApacheClassicAttempt> {
  final ClassicHttpRequest request;
  final String path;
  final ExecChain.Scope scope;
  final ExecChain chain;

  ApacheClassicCall(
      Service service,
      Request routing,
      ClassicHttpRequest request,
      ExecChain.Scope scope,
      ExecChain chain) {
    super(
        service,
        routing,
        scope.route.isSecure(),
        ApacheRequests.repeatabilityOf(
            request,
            request.getEntity() != null,
            request.getEntity() == null || request.getEntity().isRepeatable()),
        ApacheRequests.longestWait(scope.clientContext));
    this.request = request;
    this.path = ApacheRequests.logicalPath(request, scope.clientContext);
    this.scope = scope;
    this.chain = chain;
  }

  ClassicHttpResponse send() throws IOException, HttpException {
    ApacheUnroutedRetries.markRouted(scope.clientContext);
    ApacheClassicCaller.link(scope.clientContext, this);
    try {
      ClassicHttpResponse response = execute();
      if (isCancelled()) {
        cancelAttempts();
        throw cancelled();
      }
      accept(response).onChosen();
      return response;
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new RequestFailedException("Request aborted", e);
    } catch (IOException | HttpException | RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new IOException(e);
    }
  }

  @Override
  ApacheClassicAttempt newAttempt(Lease<Endpoint> lease) {
    return new ApacheClassicAttempt(this, lease);
  }

  @Override
  boolean isCancelled() {
    return scope.execRuntime.isExecutionAborted();
  }

  @Override
  IOException cancelled() {
    return new RequestFailedException("Request aborted");
  }
}
