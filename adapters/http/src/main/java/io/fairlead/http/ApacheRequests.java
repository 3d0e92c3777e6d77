package io.fairlead.http;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.stream.Stream;
import org.apache.hc.client5.http.HttpRoute;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.client5.http.protocol.RedirectLocations;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.http.HttpMessage;
import org.apache.hc.core5.http.HttpRequest;
import org.apache.hc.core5.net.URIAuthority;
import org.apache.hc.core5.util.TimeValue;
import org.jspecify.annotations.Nullable;

/**
 * Reads and readdresses Apache's requests. The route says where to connect and which name TLS uses.
 * The request keeps the service's name, from which the client takes {@code Host} and cookies.
 */
final class ApacheRequests {
  private static final String LAST_BASE_PATH = "io.fairlead.http.basePath";

  private ApacheRequests() {}

  static boolean isFor(Service service, HttpRoute route) {
    return service.host.equalsIgnoreCase(route.getTargetHost().getHostName());
  }

  static Repeatability repeatabilityOf(HttpRequest request, boolean hasBody, boolean replayable) {
    return Repeatability.of(
        request.getMethod(), header(request, Repeatability.KEY_HEADER), hasBody, replayable);
  }

  static @Nullable String header(HttpMessage message, String name) {
    Header header = message.getFirstHeader(name);
    return header == null ? null : header.getValue();
  }

  /** Returns the shorter of the client's timeouts for getting a connection and a response. */
  static @Nullable Duration longestWait(HttpClientContext context) {
    RequestConfig config = context.getRequestConfigOrDefault();
    return Stream.of(config.getConnectionRequestTimeout(), config.getResponseTimeout())
        .filter(TimeValue::isPositive)
        .map(TimeValue::toDuration)
        .min(Comparator.naturalOrder())
        .orElse(null);
  }

  static HttpRoute routeTo(Target target, @Nullable String tlsName, HttpRoute logical) {
    Endpoint server = target.server();
    var address = new HttpHost(target.scheme(), server.host(), server.port());
    URIAuthority name = tlsName == null ? null : new URIAuthority(tlsName, server.port());
    HttpHost proxy = logical.getProxyHost();
    return proxy == null
        ? new HttpRoute(address, name, logical.getLocalAddress(), target.secure())
        : new HttpRoute(address, name, logical.getLocalAddress(), proxy, target.secure());
  }

  /**
   * Returns the path and query of the call. A server's redirect already starts with its base path,
   * which is taken off so that it is not added twice.
   */
  static String logicalPath(HttpRequest request, HttpClientContext context) {
    String path = request.getPath() == null ? "/" : request.getPath();
    RedirectLocations redirects = context.getRedirectLocations();
    if (redirects != null
        && redirects.size() > 0
        && context.getAttribute(LAST_BASE_PATH) instanceof String base
        && path.startsWith(base + "/")) {
      return path.substring(base.length());
    }
    return path;
  }

  static void noteBasePath(Target target, HttpClientContext context) {
    context.setAttribute(LAST_BASE_PATH, target.server().basePath());
  }

  /** Points {@code copy} at {@code target}. */
  static void readdress(HttpRequest copy, String logicalPath, Target target, HttpRoute logical)
      throws IOException {
    int query = logicalPath.contains("?") ? logicalPath.indexOf('?') : logicalPath.length();
    String path = (logicalPath.startsWith("/") ? "" : "/") + logicalPath.substring(0, query);
    copy.setPath(BasePath.join(target.server().basePath(), path) + logicalPath.substring(query));
    copy.setScheme(target.scheme());
    URIAuthority given = copy.getAuthority();
    if (logical.getProxyHost() != null && !target.secure()) {
      // A proxy that is not a tunnel finds the server by the request's authority.
      copy.setAuthority(new URIAuthority(target.server().host(), target.server().port()));
    } else if (given.getHostName().equalsIgnoreCase(logical.getTargetHost().getHostName())) {
      copy.setAuthority(new URIAuthority(given.getUserInfo(), target.name(), given.getPort()));
    }
  }
}
