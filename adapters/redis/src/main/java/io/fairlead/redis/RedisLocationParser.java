package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.redis.RedisLocation.Kind;
import io.fairlead.support.Checks;
import java.net.URI;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads a URI or settings as people type them; null means memory. In a malformed URI any part may
 * be a piece of the password, so its errors name the part and quote nothing.
 */
final class RedisLocationParser {
  private static final Logger logger = LoggerFactory.getLogger(SharedState.class);
  private static final int REDIS_PORT = 6379;
  private static final int SENTINEL_PORT = 26379;

  // The credentials run to the last '@', so a password needs only its '%' escaped.
  private static final Pattern URI =
      Pattern.compile(
          "redis(?<tls>s)?(?:-(?<kind>sentinel|cluster))?://(?:(?<credentials>.*)@)?"
              + "(?<nodes>[^/?#]*)(?:/(?<database>[^?#]*))?(?<rest>.*)",
          Pattern.CASE_INSENSITIVE | Pattern.DOTALL);
  private static final Pattern MASTER =
      Pattern.compile("(?:#|\\?sentinelMasterId=)([\\w.-]+)", Pattern.CASE_INSENSITIVE);
  private static final Pattern HARMLESS = Pattern.compile("[^@:/]*");

  private RedisLocationParser() {}

  static @Nullable RedisLocation parseUri(String typed) {
    String uri = tidy(typed).strip();
    if (uri.matches("(?i)(memory(:(//)?)?)?")) {
      return null;
    }
    Matcher parts = URI.matcher(uri);
    if (!parts.matches()) {
      throw badUri(
          "be memory, or start with redis://, redis-sentinel:// or redis-cluster:// (rediss for TLS)");
    }
    Kind kind = Kind.valueOf(part(parts, "kind", "single").toUpperCase(Locale.ROOT));
    int database = number(part(parts, "database", "0"));
    if (database < 0 || (kind == Kind.CLUSTER && database != 0)) {
      throw badUri("have a database that is a whole number from 0, and only 0 for a cluster");
    }
    String credentials = Objects.requireNonNullElse(parts.group("credentials"), "");
    int colon = credentials.indexOf(':');
    return new RedisLocation(
        kind,
        parts.group("tls") != null,
        nodes(kind, part(parts, "nodes", "")),
        unescape(credentials.substring(0, Math.max(0, colon))),
        unescape(credentials.substring(colon + 1)),
        database,
        master(kind, part(parts, "rest", "")));
  }

  static @Nullable RedisLocation parseSettings(Map<String, String> typed) {
    var settings = new HashMap<String, String>();
    typed.forEach(
        (name, value) -> {
          String tidied = tidy(Objects.requireNonNullElse(value, ""));
          if (!tidied.isBlank()) {
            settings.put(name.strip().toUpperCase(Locale.ROOT), tidied);
          }
        });
    String type = settings.getOrDefault("PROXY_LOAD_BALANCER_TYPE", "").strip();
    if (type.isEmpty() && settings.containsKey("PROXY_REDIS_HOST")) {
      logger.warn("PROXY_REDIS_HOST is ignored, because PROXY_LOAD_BALANCER_TYPE is not redis");
    }
    if (type.isEmpty() || type.equalsIgnoreCase("memory")) {
      return null;
    } else if (!type.equalsIgnoreCase("redis")) {
      throw badSetting("PROXY_LOAD_BALANCER_TYPE", "memory or redis", type);
    }
    int port = numberSetting(settings, "PROXY_REDIS_PORT", REDIS_PORT, 1, 65_535);
    int database = numberSetting(settings, "PROXY_REDIS_DB", 0, 0, 999_999_999);
    String host = settings.getOrDefault("PROXY_REDIS_HOST", "127.0.0.1").strip();
    Endpoint node = tryParse(() -> Endpoint.of(host, port));
    if (node == null) {
      throw badSetting("PROXY_REDIS_HOST", "a host name or IP address, with no port", host);
    }
    String password = settings.getOrDefault("PROXY_REDIS_PASSWORD", "");
    return new RedisLocation(Kind.SINGLE, false, List.of(node), "", password, database, "");
  }

  /** Drops surrounding spaces, and then one pair of quotes, within which spaces are kept. */
  private static String tidy(String typed) {
    String text = typed.strip();
    boolean quoted = text.matches("(?s)\".*\"|'.*'");
    return quoted ? text.substring(1, text.length() - 1) : text;
  }

  private static String part(Matcher parts, String name, String absent) {
    String part = parts.group(name);
    return part == null || part.isBlank() ? absent : part.strip();
  }

  private static List<Endpoint> nodes(Kind kind, String list) {
    var nodes = new ArrayList<Endpoint>();
    for (String typed : list.split(",", -1)) {
      String text = typed.strip();
      boolean hasPort = text.lastIndexOf(':') > text.lastIndexOf(']');
      int port = kind == Kind.SENTINEL ? SENTINEL_PORT : REDIS_PORT;
      Endpoint node = tryParse(() -> hasPort ? Endpoint.of(text) : Endpoint.of(text, port));
      if (node == null) {
        throw badUri("give node " + (nodes.size() + 1) + " as host, host:port or [ipv6]:port");
      }
      nodes.add(node);
    }
    if (kind == Kind.SINGLE && nodes.size() > 1) {
      throw badUri("name one node, unless it starts with redis-sentinel:// or redis-cluster://");
    }
    return List.copyOf(nodes);
  }

  private static String master(Kind kind, String rest) {
    Matcher master = MASTER.matcher(rest);
    if (kind == Kind.SENTINEL && !master.matches()) {
      throw badUri("end with the master's name, as in #mymaster");
    } else if (kind != Kind.SENTINEL && !rest.isEmpty()) {
      throw badUri("end after the database; give other options to SharedState.Builder");
    }
    return kind == Kind.SENTINEL ? master.group(1) : "";
  }

  private static String unescape(String text) {
    String plain = tryParse(() -> URLDecoder.decode(text.replace("+", "%2B"), UTF_8));
    if (plain == null) {
      throw badUri("spell a % in its user name or password as %25");
    }
    return plain;
  }

  private static int numberSetting(
      Map<String, String> settings, String name, int absent, int min, int max) {
    String text = settings.get(name);
    int value = text == null ? absent : number(text.strip());
    if (value < min || value > max) {
      throw badSetting(name, "a whole number from " + min + " to " + max, requireNonNull(text));
    }
    return value;
  }

  /** Returns the number, or -1 if {@code text} is not one. */
  private static int number(String text) {
    return text.matches("[0-9]{1,9}") ? Integer.parseInt(text) : -1;
  }

  /** Returns null in place of the parser's error, which would quote the text. */
  private static <T> @Nullable T tryParse(Supplier<T> parser) {
    try {
      return parser.get();
    } catch (IllegalArgumentException e) {
      return null;
    }
  }

  private static IllegalArgumentException badUri(String rule) {
    return new IllegalArgumentException(
        "The store's URI must " + rule + ". It is not shown, as it may hold a password.");
  }

  private static IllegalArgumentException badSetting(String name, String allowed, String value) {
    String shown = HARMLESS.matcher(value).matches() ? Checks.quote(value) : "a URI or an address";
    return new IllegalArgumentException(name + " must be " + allowed + ", but was " + shown);
  }
}
