package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.net.IDN;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads addresses as people type them. {@link URI} alone would refuse an underscore in a host. */
final class AddressParser {
  private static final int LONGEST_TEXT = 1000;
  private static final int LONGEST_NAME = 253;
  private static final Map<String, Integer> DEFAULT_PORTS =
      Map.of("http", 80, "ws", 80, "https", 443, "wss", 443);

  // Pasted text may be padded with no-break spaces, zero-width spaces and byte-order marks.
  private static final Pattern PADDING =
      Pattern.compile("^[\\s\\p{Z}\\p{Cf}]+|[\\s\\p{Z}\\p{Cf}]+$");
  private static final Pattern URL =
      Pattern.compile("([a-zA-Z][a-zA-Z0-9+.-]*)://([^/]*)(.*?)/*", Pattern.DOTALL);
  private static final Pattern MISTYPED_SCHEME = Pattern.compile("[a-zA-Z]+(:/|//)");
  private static final Pattern LABEL = Pattern.compile("[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?");
  private static final Pattern NUMERIC = Pattern.compile("[0-9.]+");
  private static final Pattern HOST_AND_PORT = Pattern.compile("([^:]+|\\[.*]):[0-9]+");
  private static final Pattern PORT = Pattern.compile("[0-9]{1,5}");

  // A separator between two entries; or a space between a port and an entry that has a port too.
  private static final Pattern LIST =
      Pattern.compile("(\\w+://)?[^/]*([^/][,;]\\s*[\\w\\[]|:[0-9]+\\s+\\S+:).*", Pattern.DOTALL);

  // A URL spells the mark before an IPv6 zone as %25. With nothing after it, the zone is "25".
  private static final Pattern ESCAPED_ZONE_MARK = Pattern.compile("%25(?!])");

  private AddressParser() {}

  static Address parse(String text) {
    requireNonNull(text, "address");
    try {
      return parseTrimmed(trim(text));
    } catch (IllegalArgumentException e) {
      throw refusal(text, e, "host:port, [ipv6]:port or scheme://host[:port][/path]");
    }
  }

  static Address parse(String host, int port) {
    requireNonNull(host, "host");
    Checks.inRange("port", port, 1, 65_535);
    try {
      String trimmed = trim(host);
      require(!trimmed.contains("/"), "it has a scheme or a path");
      require(!HOST_AND_PORT.matcher(trimmed).matches(), "it has a port");
      return new Address("", host(trimmed), port, "");
    } catch (IllegalArgumentException e) {
      throw refusal(host, e, "a host name or an IP address");
    }
  }

  private static IllegalArgumentException refusal(String text, Exception why, String allowed) {
    return new IllegalArgumentException(
        "Bad address %s: %s; expected %s"
            .formatted(Checks.quote(withoutSecrets(text)), why.getMessage(), allowed));
  }

  private static String withoutSecrets(String text) {
    int schemeEnd = text.indexOf("://");
    int at = text.lastIndexOf('@');
    int start = schemeEnd >= 0 && schemeEnd < at ? schemeEnd + 3 : 0;
    if (at >= 0 && text.lastIndexOf('?', at) >= 0) {
      // The @ is in a password or in a query, and either side of it may be secret.
      return text.substring(0, start) + "***";
    }
    String shown = at < 0 ? text : text.substring(0, start) + "***" + text.substring(at);
    return shown.replaceFirst("(?s)([?#]).+", "$1***");
  }

  private static String trim(String text) {
    require(text.length() <= LONGEST_TEXT, "it is longer than " + LONGEST_TEXT + " characters");
    String trimmed = PADDING.matcher(text).replaceAll("");
    require(!trimmed.isEmpty(), "it is empty");
    require(
        trimmed.contains("@") || !LIST.matcher(trimmed).matches(),
        "it lists several addresses, but each must be given separately");
    require(trimmed.indexOf('?') < 0 && trimmed.indexOf('#') < 0, "it has a query or a fragment");
    return trimmed;
  }

  private static Address parseTrimmed(String text) {
    require(!PORT.matcher(text).matches(), "it is only a port, and the host is missing");
    Matcher url = URL.matcher(text);
    if (url.matches()) {
      return address(url.group(1).toLowerCase(Locale.ROOT), url.group(2), path(url.group(3)));
    }
    require(!MISTYPED_SCHEME.matcher(text).lookingAt(), "a scheme must be followed by ://");
    require(text.indexOf('/') < 0, "a path needs a scheme, such as http://");
    return address("", text, "");
  }

  private static Address address(String scheme, String authority, String path) {
    require(authority.indexOf('@') < 0, "it has a user name or a password");
    int colon = authority.lastIndexOf(':');
    boolean hasPort = colon > authority.lastIndexOf(']');
    String host = hasPort ? authority.substring(0, colon) : authority;
    if (host.indexOf(':') >= 0 && !host.startsWith("[")) {
      require(!IpLiterals.looksLikeV6(authority), "an IPv6 address needs brackets");
      throw new IllegalArgumentException("it has more than one colon");
    }
    if (!scheme.isEmpty()) {
      host = ESCAPED_ZONE_MARK.matcher(host).replaceFirst("%");
    }
    return new Address(
        scheme, host(host), hasPort ? port(authority.substring(colon + 1)) : portOf(scheme), path);
  }

  private static int port(String digits) {
    int port = PORT.matcher(digits).matches() ? Integer.parseInt(digits) : 0;
    require(port >= 1 && port <= 65_535, "the port is not a number from 1 to 65535");
    return port;
  }

  private static int portOf(String scheme) {
    int port = DEFAULT_PORTS.getOrDefault(scheme, 0);
    require(port != 0, "the port is missing");
    return port;
  }

  private static String path(String path) {
    require(
        path.codePoints().noneMatch(c -> Character.getType(c) == Character.SURROGATE),
        "the path is not valid Unicode");
    try {
      return new URI("//host" + path).toASCIIString().substring("//host".length());
    } catch (URISyntaxException e) {
      throw new IllegalArgumentException("the path has a character that needs %-encoding", e);
    }
  }

  private static String host(String text) {
    require(!text.isEmpty(), "the host is missing");
    if (text.startsWith("[")) {
      require(text.endsWith("]"), "the bracket is not closed just before the port");
      return IpLiterals.canonicalV6(text.substring(1, text.length() - 1));
    } else if (text.indexOf(':') >= 0) {
      return IpLiterals.canonicalV6(text);
    }
    String name = toAscii(text).toLowerCase(Locale.ROOT);
    if (NUMERIC.matcher(name).matches()) {
      require(name.contains("."), "the host is only a number");
      IpLiterals.parseV4(name);
      return name;
    }
    String relative = name.endsWith(".") ? name.substring(0, name.length() - 1) : name;
    require(relative.length() <= LONGEST_NAME, "the host is longer than 253 characters");
    for (String label : relative.split("\\.", -1)) {
      require(
          LABEL.matcher(label).matches(),
          "each part of a host is 1 to 63 letters, digits, underscores or inner hyphens");
    }
    return name;
  }

  private static String toAscii(String name) {
    try {
      return name.chars().allMatch(c -> c < 0x80) ? name : IDN.toASCII(name);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("the host is not a valid international name", e);
    }
  }

  private static void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new IllegalArgumentException(otherwise);
    }
  }
}
