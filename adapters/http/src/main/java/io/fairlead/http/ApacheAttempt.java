package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.core5.concurrent.ComplexCancellable;
import org.apache.hc.core5.http.ConnectionRequestTimeoutException;
import org.apache.hc.core5.http.HttpResponse;
import org.apache.hc.core5.http.ParseException;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.jspecify.annotations.Nullable;

/**
 * What the attempts of Apache's classic and async clients share. While an attempt waits for its
 * response it is in the context, where the hooks further down the chain find it.
 */
abstract class ApacheAttempt<R extends AutoCloseable> extends Attempt<R> {
  private static final String ATTRIBUTE = "io.fairlead.http.attempt";

  final HttpClientContext context;

  /** What the client is waiting for, such as a place in its pool. */
  final ComplexCancellable operation = new ComplexCancellable();

  private final HttpClientContext callers;

  ApacheAttempt(RoutedCall<R, ?> call, Lease<Endpoint> lease, HttpClientContext callers) {
    super(call, lease);
    this.callers = callers;
    this.context = call.isHedged() ? new ApacheHedgeContext(callers) : callers;
  }

  static @Nullable ApacheAttempt<?> in(HttpContext context) {
    return context.getAttribute(ATTRIBUTE) instanceof ApacheAttempt<?> attempt ? attempt : null;
  }

  /** The last request interceptor calls this, once there is a connection to write to. */
  static void onSending(HttpContext context) {
    ApacheAttempt<?> attempt = in(context);
    if (attempt != null) {
      attempt.sent = true;
    }
  }

  final void enterContext() {
    context.setAttribute(ATTRIBUTE, this);
  }

  final void leaveContext() {
    context.removeAttribute(ATTRIBUTE);
  }

  final void onHeaders(HttpResponse response) {
    onStatus(response.getCode(), ApacheRequests.header(response, RetryAfter.HEADER));
  }

  /** Hears that the router chose this attempt's response. */
  final void onChosen() {
    ApacheRequests.noteBasePath(target, callers);
    if (context instanceof ApacheHedgeContext own) {
      own.reportTo(callers);
    }
  }

  @Override
  final boolean isServersFault(Throwable error) {
    return error instanceof ParseException
        || (NetworkErrors.isFromNetwork(error, "org.apache.hc.")
            && !(error instanceof ConnectionRequestTimeoutException)); // the client's pool is full
  }
}
