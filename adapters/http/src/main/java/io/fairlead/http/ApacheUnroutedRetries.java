package io.fairlead.http;

import java.io.IOException;
import org.apache.hc.client5.http.impl.DefaultHttpRequestRetryStrategy;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.core5.http.HttpRequest;
import org.apache.hc.core5.http.HttpResponse;
import org.apache.hc.core5.http.protocol.HttpContext;

/** Apache's default retries, for only those calls that no router retries. */
final class ApacheUnroutedRetries extends DefaultHttpRequestRetryStrategy {
  private static final String ROUTED_EXCHANGE = "io.fairlead.http.exchange";

  /** Marks the exchange by its id, because a context may be used again for another host. */
  static void markRouted(HttpClientContext context) {
    context.setAttribute(ROUTED_EXCHANGE, context.getExchangeId());
  }

  @Override
  public boolean retryRequest(
      HttpRequest request, IOException error, int count, HttpContext context) {
    return !isRouted(context) && super.retryRequest(request, error, count, context);
  }

  @Override
  public boolean retryRequest(HttpResponse response, int count, HttpContext context) {
    return !isRouted(context) && super.retryRequest(response, count, context);
  }

  private static boolean isRouted(HttpContext context) {
    return context.getAttribute(ROUTED_EXCHANGE) instanceof String id
        && id.equals(HttpClientContext.cast(context).getExchangeId());
  }
}
