package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import java.io.IOException;
import okhttp3.HttpUrl;
import okhttp3.Interceptor;
import okhttp3.Response;
import org.jspecify.annotations.Nullable;

/**
 * The way from a logical URL to one server.
 *
 * <p>OkHttp follows redirects below its application interceptors, and copies their headers to each
 * hop. So this travels with the request as a tag, by which a network interceptor keeps the logical
 * {@code Host} from other hosts, and keeps a redirect to the logical host on this server. A
 * redirect to anywhere else ends the lease, as what follows is not this server's doing.
 */
final class OkHttpRoute {
  private final okhttp3.Request logical;
  private final Lease<Endpoint> lease;
  private final Endpoint server;
  private final HttpUrl target;
  private @Nullable String replacedLocation;
  private boolean answered;

  OkHttpRoute(okhttp3.Request logical, Lease<Endpoint> lease) {
    this.logical = logical;
    this.lease = lease;
    this.server = lease.server();
    HttpUrl.Builder url = atServer(logical.url());
    if (!server.basePath().isEmpty()) {
      url.encodedPath(server.basePath() + logical.url().encodedPath());
    }
    this.target = url.build();
  }

  okhttp3.Request request() {
    okhttp3.Request.Builder routed = logical.newBuilder().url(target).tag(OkHttpRoute.class, this);
    if (logical.header("Host") == null) {
      routed.header("Host", authority(logical.url()));
    }
    return routed.build();
  }

  Response onNetwork(Interceptor.Chain chain) throws IOException {
    okhttp3.Request hop = chain.request();
    HttpUrl url = hop.url();
    replacedLocation = null;
    if (!isAtServer(url)) {
      return chain.proceed(hop.newBuilder().header("Host", authority(url)).build());
    }
    Response response = chain.proceed(hop);
    answered = true;
    String location = response.isRedirect() ? response.header("Location") : null;
    HttpUrl next = location == null ? null : url.resolve(location);
    if (next == null) {
      return response;
    }
    // A plaintext server's port for TLS is unknown, so such a redirect is left as it is.
    if (!next.host().equals(logical.url().host()) || (next.isHttps() && !target.isHttps())) {
      if (!isAtServer(next)) {
        lease.success();
      }
      return response;
    }
    replacedLocation = location;
    return response.newBuilder().header("Location", atServer(next).toString()).build();
  }

  /** Returns whether the network interceptor has seen a response from the server. */
  boolean wasAnswered() {
    return answered;
  }

  boolean isAtServer(HttpUrl url) {
    return url.host().equals(target.host()) && url.port() == target.port();
  }

  /** Gives a redirect that was not followed its own location back. */
  Response restore(Response response) {
    return replacedLocation == null || !response.isRedirect()
        ? response
        : response.newBuilder().header("Location", replacedLocation).build();
  }

  private HttpUrl.Builder atServer(HttpUrl url) {
    String scheme = HttpRules.scheme(logical.isHttps() ? "https" : url.scheme(), server);
    return url.newBuilder().scheme(scheme).host(server.host()).port(server.port());
  }

  private static String authority(HttpUrl url) {
    String host = url.host().contains(":") ? "[" + url.host() + "]" : url.host();
    return url.port() == HttpUrl.defaultPort(url.scheme()) ? host : host + ":" + url.port();
  }
}
