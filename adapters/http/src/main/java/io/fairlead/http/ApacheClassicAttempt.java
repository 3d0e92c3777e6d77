package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.apache.hc.client5.http.classic.ExecChain;
import org.apache.hc.client5.http.classic.ExecRuntime;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.io.support.ClassicRequestBuilder;
import org.jspecify.annotations.Nullable;

/**
 * One attempt through Apache's classic client. It has a runtime of its own, because a runtime that
 * still holds a connection sends the next request down it, whatever the route says.
 */
final class ApacheClassicAttempt extends ApacheAttempt<ClassicHttpResponse> {
  private final ApacheClassicCall call;

  /** Whether to test each pooled connection before the request is written to it. */
  volatile boolean checksConnections;

  ApacheClassicAttempt(ApacheClassicCall call, Lease<Endpoint> lease) {
    super(call, lease, call.scope.clientContext);
    this.call = call;
    this.checksConnections = !repeatability.isRepeatable();
  }

  @Override
  CompletableFuture<ClassicHttpResponse> exchange(@Nullable String tlsName)
      throws IOException, HttpException {
    ExecChain.Scope logical = call.scope;
    ClassicHttpRequest request = ClassicRequestBuilder.copy(call.request).build();
    ApacheRequests.readdress(request, call.path, target, logical.route);
    if (request.getEntity() != null) {
      request.setEntity(new ApacheClassicUpload(request.getEntity(), this));
    }
    ExecRuntime runtime = logical.execRuntime.fork(operation);
    var scope =
        new ExecChain.Scope(
            logical.exchangeId,
            ApacheRequests.routeTo(target, tlsName, logical.route),
            logical.originalRequest,
            runtime,
            context);
    enterContext();
    try {
      ClassicHttpResponse response = call.chain.proceed(request, scope);
      onHeaders(response);
      return CompletableFuture.completedFuture(new ApacheClassicResponse(response, this));
    } catch (Throwable t) {
      runtime.discardEndpoint();
      throw t;
    } finally {
      leaveContext();
    }
  }

  @Override
  void stopExchange(Throwable why) {
    operation.cancel();
  }

  /** Only a pooled connection is ever called stale, and it is then thrown away, so this ends. */
  @Override
  boolean wantsAnotherConnection(Throwable error, int tries) {
    return error instanceof StaleConnectionException;
  }
}
