package io.fairlead.health;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.net.IDN;
import java.net.http.HttpClient;
import java.util.List;
import java.util.Map;
import java.util.WeakHashMap;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;

/**
 * Copies of a probe's client that each send one name as SNI, and accept a certificate for it. The
 * JDK takes such a name only for a whole client.
 *
 * <p>A probe does not know the pool, yet the copies must follow it. So each is kept under a weak
 * key, the very string that a server holds as its name. When that server is gone, so is the copy.
 */
final class NamedClients {
  private static final Map<HttpClient, Map<String, HttpClient>> copies = new WeakHashMap<>();

  private NamedClients() {}

  /**
   * Returns {@code given} itself if it cannot be copied, has names of its own, or TLS bars this.
   */
  static HttpClient of(HttpClient given, String name) {
    if (!given.getClass().getModule().equals(HttpClient.class.getModule())) {
      return given; // a copy would bypass whatever this wrapper adds
    }
    // Parameters made from nothing would list no protocols, which turns HTTP/2 off.
    SSLParameters tls = given.sslParameters();
    if (tls.getServerNames() != null && !tls.getServerNames().isEmpty()) {
      return given;
    }
    try {
      // It is made from bytes, so that the copy does not hold on to its own key.
      String relative = IDN.toASCII(name.replaceFirst("\\.$", ""));
      tls.setServerNames(List.of(new SNIHostName(relative.getBytes(US_ASCII))));
    } catch (IllegalArgumentException notAllowedInTls) {
      return given;
    }
    synchronized (copies) {
      return copies
          .computeIfAbsent(given, client -> new WeakHashMap<>())
          .computeIfAbsent(name, key -> copy(given, tls));
    }
  }

  private static HttpClient copy(HttpClient given, SSLParameters tls) {
    HttpClient.Builder copy =
        HttpClient.newBuilder()
            .sslContext(given.sslContext())
            .sslParameters(tls)
            .version(given.version());
    given.authenticator().ifPresent(copy::authenticator);
    given.connectTimeout().ifPresent(copy::connectTimeout);
    given.cookieHandler().ifPresent(copy::cookieHandler);
    given.executor().ifPresent(copy::executor);
    given.proxy().ifPresent(copy::proxy);
    return copy.build();
  }
}
