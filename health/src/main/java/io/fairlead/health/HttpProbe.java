package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.InetAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * Gets a path and looks at the status. The query may hold a token, so no message shows it.
 *
 * @param client the user's, or null for a shared one that is made at the first check
 */
record HttpProbe(@Nullable HttpClient client, String path) implements Probe {

  HttpProbe {
    if (!isPath(requireNonNull(path, "path"))) {
      throw new IllegalArgumentException(
          "path must start with a slash and be %-encoded, but was " + withoutQuery(path));
    }
  }

  @Override
  public CompletionStage<Boolean> check(Server server) throws IOException {
    HttpRequest request = HttpRequest.newBuilder(uriOf(server, DnsSource.SYSTEM_RESOLVER)).build();
    CompletableFuture<HttpResponse<Void>> exchange =
        (client == null ? Shared.client : client)
            .sendAsync(request, HttpResponse.BodyHandlers.discarding());
    var passed = new CompletableFuture<Boolean>();
    Futures.whenDone(
        exchange,
        (response, error) -> {
          if (response == null) {
            passed.completeExceptionally(explain(requireNonNull(error), server));
          } else if (response.statusCode() / 100 == 2) {
            passed.complete(true);
          } else {
            passed.completeExceptionally(new IOException("HTTP status " + response.statusCode()));
          }
        });
    // Only the client's own future aborts the exchange and frees its socket.
    Futures.whenDone(
        passed,
        (result, error) -> {
          if (passed.isCancelled()) {
            exchange.cancel(true);
          }
        });
    return passed;
  }

  URI uriOf(Server server, DnsSource.Resolver resolver) throws IOException {
    Endpoint endpoint = Probes.endpointOf(server);
    String scheme = Set.of("https", "wss").contains(endpoint.scheme()) ? "https://" : "http://";
    String authority = endpoint.address();
    if (URI.create(scheme + authority).getHost() == null) {
      // The JDK's client refuses names such as my_app and web.1a, in words that show the query.
      InetAddress address = resolver.resolve(endpoint.host()).get(0);
      authority = Endpoint.of(address.getHostAddress(), endpoint.port()).address();
    }
    return URI.create(scheme + authority + endpoint.basePath() + path);
  }

  /** The JDK's client takes a name for TLS only from the URI or from its own settings. */
  private static Throwable explain(Throwable error, Server server) {
    String name = server.metadata().get(DnsSource.NAME_METADATA_KEY);
    if (name == null || !(error instanceof SSLHandshakeException)) {
      return error;
    }
    return new IOException(
        "TLS failed (%s). The probe calls an IP address, so to check a certificate for %s it needs a client with that name in SSLParameters.setServerNames"
            .formatted(error.getMessage(), Checks.quote(name)),
        error);
  }

  @Override
  public String toString() {
    return "http " + withoutQuery(path);
  }

  private static boolean isPath(String path) {
    try {
      return path.startsWith("/") && new URI("http://localhost" + path).getFragment() == null;
    } catch (URISyntaxException e) {
      return false;
    }
  }

  private static String withoutQuery(String path) {
    return Checks.quote(path.replaceFirst("(?s)\\?.+", "?***"));
  }

  private static final class Shared {
    static final HttpClient client =
        HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  }
}
