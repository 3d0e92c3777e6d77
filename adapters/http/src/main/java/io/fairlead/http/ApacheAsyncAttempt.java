package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import org.apache.hc.client5.http.async.AsyncExecCallback;
import org.apache.hc.client5.http.async.AsyncExecChain;
import org.apache.hc.client5.http.async.AsyncExecRuntime;
import org.apache.hc.core5.http.ConnectionClosedException;
import org.apache.hc.core5.http.EntityDetails;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpRequest;
import org.apache.hc.core5.http.HttpResponse;
import org.apache.hc.core5.http.RequestNotExecutedException;
import org.apache.hc.core5.http.nio.AsyncDataConsumer;
import org.apache.hc.core5.http.support.BasicRequestBuilder;
import org.apache.hc.core5.http2.H2Error;
import org.apache.hc.core5.http2.H2StreamResetException;
import org.jspecify.annotations.Nullable;

/**
 * One attempt through Apache's async client. Each exchange has a runtime of its own, and so must
 * give back its own connection.
 */
final class ApacheAsyncAttempt extends ApacheAttempt<ApacheAsyncResponse> {
  /** The reactor notices a closed connection by itself, so a call meets one only in a race. */
  private static final int MOST_CLOSED_CONNECTIONS = 3;

  private final ApacheAsyncCall call;
  private volatile @Nullable Exchange current;

  ApacheAsyncAttempt(ApacheAsyncCall call, Lease<Endpoint> lease) {
    super(call, lease, call.scope.clientContext);
    this.call = call;
  }

  @Override
  CompletableFuture<ApacheAsyncResponse> exchange(@Nullable String tlsName) throws IOException {
    AsyncExecChain.Scope logical = call.scope;
    HttpRequest request = BasicRequestBuilder.copy(call.request).build();
    ApacheRequests.readdress(request, call.path, target, logical.route);
    var exchange = new Exchange(logical.execRuntime.fork());
    current = exchange;
    failIfStopped();
    enterContext();
    try {
      call.chain.proceed(
          request,
          call.upload == null ? null : call.upload.restartFor(this),
          new AsyncExecChain.Scope(
              logical.exchangeId,
              ApacheRequests.routeTo(target, tlsName, logical.route),
              logical.originalRequest,
              operation,
              context,
              exchange.runtime,
              logical.scheduler,
              logical.execCount),
          exchange);
    } catch (IOException | HttpException | RuntimeException e) {
      exchange.failed(e);
    }
    return exchange.head;
  }

  @Override
  void stopExchange(Throwable why) {
    Exchange exchange = current;
    if (exchange != null) {
      exchange.failed(ApacheAsyncCall.asException(why));
    }
    operation.cancel();
  }

  @Override
  boolean wantsAnotherConnection(Throwable error, int tries) {
    return !sent && error instanceof ConnectionClosedException && tries < MOST_CLOSED_CONNECTIONS;
  }

  private static boolean wasNotProcessed(Exception error) {
    return error instanceof RequestNotExecutedException
        || (error instanceof H2StreamResetException reset
            && reset.getCode() == H2Error.REFUSED_STREAM.getCode());
  }

  private final class Exchange implements AsyncExecCallback {
    final AsyncExecRuntime runtime;
    final CompletableFuture<ApacheAsyncResponse> head = new CompletableFuture<>();

    Exchange(AsyncExecRuntime runtime) {
      this.runtime = runtime;
    }

    @Override
    public @Nullable AsyncDataConsumer handleResponse(
        HttpResponse response, @Nullable EntityDetails entity) throws IOException {
      failIfStopped();
      leaveContext();
      onHeaders(response);
      var held = new ApacheAsyncResponse(response, entity, ApacheAsyncAttempt.this);
      head.complete(held);
      return entity == null ? null : held.body();
    }

    @Override
    public void handleInformationResponse(HttpResponse response) throws HttpException, IOException {
      call.callback.handleInformationResponse(response);
    }

    @Override
    public void completed() {
      runtime.releaseEndpoint();
      if (!head.isDone()) {
        // The client ends this way when a challenge needs a body that it cannot send again.
        failed(new IOException("The request cannot be repeated with credentials"));
      } else if (!head.isCompletedExceptionally()) {
        head.join().onCompleted();
      }
    }

    @Override
    public void failed(Exception error) {
      if (!head.isDone()) {
        leaveContext();
        if (wasNotProcessed(error)) {
          sent = false;
        }
      }
      // The first error is recorded first, since closing the connection may raise another.
      if (!head.completeExceptionally(error) && !head.isCompletedExceptionally()) {
        head.join().onFailed(error);
      }
      runtime.discardEndpoint();
    }
  }
}
