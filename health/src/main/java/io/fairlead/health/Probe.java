package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.Time;
import java.net.http.HttpClient;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Future;

/** One check of one server, which {@link Probes} repeats. */
@FunctionalInterface
public interface Probe {

  /**
   * Returns the probe that passes if a TCP connection opens to the server's {@linkplain
   * Server#address address}. It sends nothing, and closes the connection at once. If a name has
   * several addresses, any of them will do.
   */
  static Probe tcp() {
    return TcpProbe.INSTANCE;
  }

  /**
   * Returns the probe that passes if a GET of {@code path} gets a 2xx answer. It follows no
   * redirect. An {@link Endpoint}'s scheme and base path are used; the default scheme is http.
   *
   * <p>Over https, a server that is listed by address may have a certificate for that address, or
   * for the name in its {@link DnsSource#NAME_METADATA_KEY} metadata, which is sent as SNI.
   *
   * @param path starts with a slash, and may have a query
   */
  static Probe http(String path) {
    return new HttpProbe(null, path);
  }

  /**
   * Returns a probe like {@link #http(String)} that uses {@code client}, for example for its TLS
   * settings. A redirect fails the check even if the client follows it. To send a server's name as
   * SNI, the probe makes a copy of the client, unless that has server names of its own.
   */
  static Probe http(HttpClient client, String path) {
    return new HttpProbe(requireNonNull(client, "client"), path);
  }

  /**
   * Starts a check, which passes if it completes with true. An exception, thrown or completed with,
   * fails it and becomes the reason in stats. A result that is a {@link Future} is cancelled when
   * it times out or its server is removed.
   *
   * <p>Called through {@link Time#offload}, for many servers at once but for each one call at a
   * time. It may block, at the cost of a thread.
   */
  CompletionStage<Boolean> check(Server server) throws Exception;
}
