package io.fairlead.http;

import io.fairlead.support.Checks;
import java.net.MalformedURLException;
import java.util.ArrayDeque;
import java.util.regex.Pattern;

/**
 * Puts a call's path under a server's base path, and keeps it there.
 *
 * <p>Dot segments are resolved first, as RFC 3986 says, so {@code /../x} becomes {@code /x}. Some
 * servers also climb at {@code ..%2F}, {@code ..%5C} or {@code ..;}. Rewriting those would change
 * what they mean to other servers, so a path that could leave the base that way is refused.
 */
final class BasePath {
  private static final Pattern ENCODED_DOT = Pattern.compile("(?i)%2e");
  private static final Pattern ANY_SEPARATOR = Pattern.compile("(?i)[/\\\\]|%2f|%5c");
  private static final Pattern PARAMETERS = Pattern.compile("(?is)(;|%3b).*");

  private BasePath() {}

  /** Joins two raw paths. With no base, {@code path} is kept byte for byte. */
  static String join(String base, String path) throws MalformedURLException {
    if (base.isEmpty() || !decodeDots(path).contains("..")) {
      return base + path;
    }
    String resolved = resolveDots(path);
    if (mayClimb(resolved)) {
      throw new MalformedURLException(
          "The path "
              + Checks.quote(path)
              + " could leave the server's base path. Remove the \"..\" from it");
    }
    return base + resolved;
  }

  private static String resolveDots(String path) {
    var kept = new ArrayDeque<String>();
    boolean endsInDots = false;
    for (String segment : path.substring(path.startsWith("/") ? 1 : 0).split("/", -1)) {
      String decoded = decodeDots(segment);
      endsInDots = decoded.equals(".") || decoded.equals("..");
      if (decoded.equals("..")) {
        kept.pollLast();
      } else if (!endsInDots) {
        kept.add(segment);
      }
    }
    if (endsInDots) {
      kept.add("");
    }
    return "/" + String.join("/", kept);
  }

  /** Servers differ in what separates segments, so each segment must stay at its own depth. */
  private static boolean mayClimb(String path) {
    for (String segment : decodeDots(path).split("/", -1)) {
      int depth = 0;
      for (String part : ANY_SEPARATOR.split(segment, -1)) {
        depth +=
            switch (PARAMETERS.matcher(part).replaceFirst("")) {
              case ".." -> -1;
              case ".", "" -> 0;
              default -> 1;
            };
        if (depth < 0) {
          return true;
        }
      }
    }
    return false;
  }

  private static String decodeDots(String text) {
    return ENCODED_DOT.matcher(text).replaceAll(".");
  }
}
