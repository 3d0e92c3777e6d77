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
   * Server#address address}. It sends nothing, and closes the connection at once.
   */
  static Probe tcp() {
    return TcpProbe.INSTANCE;
  }

  /**
   * Returns the probe that passes if a GET of {@code path} gets a 2xx answer. It follows no
   * redirect. An {@link Endpoint}'s scheme and base path are used; the default scheme is http.
   *
   * @param path starts with a slash, and may have a query
   */
  static Probe http(String path) {
    return new HttpProbe(null, path);
  }

  /**
   * Returns a probe like {@link #http(String)} that uses {@code client}: for its TLS, say. A {@link
   * DnsSource} lists IP addresses, so for https give the client the source's name with {@link
   * javax.net.ssl.SSLParameters#setServerNames}.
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
