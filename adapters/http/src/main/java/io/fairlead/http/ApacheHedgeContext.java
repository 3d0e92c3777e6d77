package io.fairlead.http;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.hc.client5.http.HttpRoute;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.jspecify.annotations.Nullable;

/**
 * The context of an attempt that may run beside another. A context is not thread-safe, so each such
 * attempt starts from the caller's settings, and only the winner reports back.
 */
final class ApacheHedgeContext extends HttpClientContext {
  private final HttpClientContext callers;
  private final Map<String, Object> attributes = new ConcurrentHashMap<>();

  ApacheHedgeContext(HttpClientContext callers) {
    this.callers = callers;
    setAuthCache(callers.getAuthCache());
    setAuthSchemeRegistry(callers.getAuthSchemeRegistry());
    setCookieSpecRegistry(callers.getCookieSpecRegistry());
    setCookieStore(callers.getCookieStore());
    setCredentialsProvider(callers.getCredentialsProvider());
    setExchangeId(callers.getExchangeId());
    setRequestConfig(callers.getRequestConfig());
    setUserToken(callers.getUserToken());
    callers
        .getAuthExchanges()
        .forEach(
            (host, exchange) -> {
              if (exchange.getAuthScheme() != null) {
                resetAuthExchange(host, exchange.getAuthScheme());
              }
            });
  }

  void reportTo(HttpClientContext context) {
    if (getHttpRoute() instanceof HttpRoute route) {
      context.setRoute(route);
    }
    context.setRequest(getRequest());
    context.setResponse(getResponse());
    context.setEndpointDetails(getEndpointDetails());
    context.setSSLSession(getSSLSession());
    context.setProtocolVersion(getProtocolVersion());
    context.setAuthCache(getAuthCache());
    context.setUserToken(getUserToken());
    attributes.forEach(context::setAttribute);
  }

  @Override
  public @Nullable Object getAttribute(String name) {
    Object own = attributes.get(name);
    return own == null ? callers.getAttribute(name) : own;
  }

  @Override
  public @Nullable Object setAttribute(String name, @Nullable Object value) {
    return value == null ? attributes.remove(name) : attributes.put(name, value);
  }

  @Override
  public @Nullable Object removeAttribute(String name) {
    return attributes.remove(name);
  }
}
