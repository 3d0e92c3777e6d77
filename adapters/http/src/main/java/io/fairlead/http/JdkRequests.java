package io.fairlead.http;

import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient.Version;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.util.List;

/** Reads and readdresses the JDK's requests. */
final class JdkRequests {
  /** A publisher does not say whether it can start again, so only these are trusted to. */
  private static final List<Class<?>> REPLAYABLE =
      List.of(
          BodyPublishers.ofString("").getClass(),
          BodyPublishers.ofByteArray(new byte[0]).getClass());

  private static final boolean MAY_SET_HOST = maySetHost();

  private JdkRequests() {}

  static Repeatability repeatabilityOf(HttpRequest request) {
    BodyPublisher body = request.bodyPublisher().filter(it -> it.contentLength() != 0).orElse(null);
    return Repeatability.of(
        request.method(),
        request.headers().firstValue(Repeatability.KEY_HEADER).orElse(null),
        body != null,
        body == null || REPLAYABLE.contains(body.getClass()));
  }

  /** Returns {@code request} as it is sent to {@code target}. */
  static HttpRequest.Builder to(Target target, HttpRequest request, Version preferred)
      throws IOException {
    HttpRequest.Builder routed = HttpRequest.newBuilder(request, (name, value) -> true);
    URI logical = request.uri();
    String path = BasePath.join(target.server().basePath(), logical.getRawPath());
    String query = logical.getRawQuery() == null ? "" : "?" + logical.getRawQuery();
    try {
      // The raw parts are joined as text, because the constructors of URI would quote them again.
      routed.uri(URI.create(target.scheme() + "://" + target.server().address() + path + query));
    } catch (IllegalArgumentException e) {
      // That error quotes the query, which may hold a secret, so it is not kept as the cause.
      throw new ConnectException(
          "java.net.http cannot call "
              + Checks.quote(target.server().id())
              + ": its host may have only letters, digits, hyphens and dots");
    }
    // Over HTTP/2 the client takes :authority from the URI, and servers refuse a Host that differs.
    if (MAY_SET_HOST
        && request.version().orElse(preferred) == Version.HTTP_1_1
        && request.headers().firstValue("Host").isEmpty()) {
      routed.header("Host", target.name() + (logical.getPort() < 0 ? "" : ":" + logical.getPort()));
    }
    return routed;
  }

  /** The client refuses the header unless jdk.httpclient.allowRestrictedHeaders names it. */
  private static boolean maySetHost() {
    try {
      HttpRequest.newBuilder().header("Host", "probe");
      return true;
    } catch (IllegalArgumentException restricted) {
      return false;
    }
  }
}
