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
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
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
    return check(server, DnsSource.SYSTEM_RESOLVER);
  }

  CompletableFuture<Boolean> check(Server server, DnsSource.Resolver resolver) throws IOException {
    return new HttpCheck(
            client == null ? Shared.client : client,
            uriOf(server, resolver),
            Probes.endpointOf(server).host(),
            resolver)
        .start(server.metadata().get(DnsSource.NAME_METADATA_KEY));
  }

  URI uriOf(Server server, DnsSource.Resolver resolver) throws IOException {
    Endpoint endpoint = Probes.endpointOf(server);
    String scheme = Set.of("https", "wss").contains(endpoint.scheme()) ? "https://" : "http://";
    String authority = endpoint.address();
    if (URI.create(scheme + authority).getHost() == null) {
      // The JDK's client refuses names such as my_app and web.1a, and its error shows the query.
      InetAddress address = resolver.resolve(endpoint.host()).get(0);
      authority = Endpoint.of(address.getHostAddress(), endpoint.port()).address();
    }
    return URI.create(scheme + authority + endpoint.basePath() + path);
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
