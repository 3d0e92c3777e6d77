package io.fairlead.http;

import io.fairlead.Endpoint;
import java.util.Locale;
import java.util.regex.Pattern;
import javax.net.ssl.SNIHostName;
import org.jspecify.annotations.Nullable;

/**
 * How one attempt addresses its server.
 *
 * @param secure whether it uses TLS. Either the call or the server can ask for that
 * @param name the service's name, for {@code Host} and cookies
 * @param tlsName the name for SNI and the certificate, or null if only the server's host will do
 */
record Target(Endpoint server, boolean secure, String name, @Nullable String tlsName) {
  private static final String NAME_METADATA_KEY = "dns.name";
  private static final Pattern IP_ADDRESS = Pattern.compile("[0-9.]+|.*:.*");

  static Target of(Endpoint server, String logicalHost, boolean callIsSecure) {
    boolean secure =
        callIsSecure || server.scheme().equals("https") || server.scheme().equals("wss");
    String tlsName = null;
    if (secure && isAddress(server.host())) {
      tlsName = asTlsName(server.metadata().getOrDefault(NAME_METADATA_KEY, logicalHost));
    }
    return new Target(server, secure, tlsName == null ? logicalHost : tlsName, tlsName);
  }

  String scheme() {
    return secure ? "https" : "http";
  }

  static boolean isAddress(String host) {
    return IP_ADDRESS.matcher(host).matches();
  }

  private static @Nullable String asTlsName(String name) {
    String relative = name.endsWith(".") ? name.substring(0, name.length() - 1) : name;
    try {
      return isAddress(relative)
          ? null
          : new SNIHostName(relative).getAsciiName().toLowerCase(Locale.ROOT);
    } catch (IllegalArgumentException notAllowedInTls) {
      return null;
    }
  }
}
