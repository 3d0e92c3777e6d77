package io.fairlead;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Parses IP addresses. {@code InetAddress} would resolve a malformed one as a name. */
final class IpLiterals {
  // A leading zero is refused because some resolvers read it as octal.
  private static final Pattern OCTET = Pattern.compile("25[0-5]|2[0-4][0-9]|1[0-9]{2}|[1-9]?[0-9]");
  private static final Pattern GROUP = Pattern.compile("[0-9a-fA-F]{1,4}");
  private static final Pattern ZONE = Pattern.compile("(%[\\w.-]*\\w)?");
  private static final Pattern ROUGHLY_V6 =
      Pattern.compile("(?=.*::|([^:]*:){4})[0-9a-fA-F:.]+(%.*)?");
  private static final int GROUPS = 8;

  private IpLiterals() {}

  /** Returns whether {@code text} was probably meant as an IPv6 address, valid or not. */
  static boolean looksLikeV6(String text) {
    return ROUGHLY_V6.matcher(text).matches();
  }

  static int parseV4(String text) {
    String[] octets = text.split("\\.", -1);
    if (octets.length != 4 || !Stream.of(octets).allMatch(OCTET.asMatchPredicate())) {
      throw new IllegalArgumentException(
          "an IPv4 address is four numbers from 0 to 255, with no leading zeros");
    }
    return Stream.of(octets)
        .mapToInt(Integer::parseInt)
        .reduce(0, (bits, next) -> bits << 8 | next);
  }

  /**
   * Returns the one spelling that RFC 5952 gives the address, followed by its zone if it has one.
   */
  static String canonicalV6(String text) {
    int percent = text.indexOf('%');
    String zone = percent < 0 ? "" : text.substring(percent);
    String[] halves = text.substring(0, text.length() - zone.length()).split("::", -1);
    requireV6(halves.length <= 2 && ZONE.matcher(zone).matches());

    List<Integer> groups = parseGroups(halves[0], halves.length == 1);
    if (halves.length == 2) {
      List<Integer> tail = parseGroups(halves[1], true);
      int elided = GROUPS - groups.size() - tail.size();
      requireV6(elided > 0);
      groups.addAll(Collections.nCopies(elided, 0));
      groups.addAll(tail);
    }
    requireV6(groups.size() == GROUPS);
    return format(groups) + zone;
  }

  private static List<Integer> parseGroups(String text, boolean mayEndInV4) {
    var groups = new ArrayList<Integer>();
    String[] parts = text.isEmpty() ? new String[0] : text.split(":", -1);
    for (int i = 0; i < parts.length; i++) {
      if (mayEndInV4 && i == parts.length - 1 && parts[i].contains(".")) {
        int bits = parseV4(parts[i]);
        groups.addAll(List.of(bits >>> 16, bits & 0xFFFF));
      } else {
        requireV6(GROUP.matcher(parts[i]).matches());
        groups.add(Integer.parseInt(parts[i], 16));
      }
    }
    return groups;
  }

  private static String format(List<Integer> groups) {
    for (int run = GROUPS; run >= 2; run--) {
      int start = Collections.indexOfSubList(groups, Collections.nCopies(run, 0));
      if (start >= 0) {
        return hex(groups.subList(0, start)) + "::" + hex(groups.subList(start + run, GROUPS));
      }
    }
    return hex(groups);
  }

  private static String hex(List<Integer> groups) {
    return groups.stream().map(Integer::toHexString).collect(Collectors.joining(":"));
  }

  private static void requireV6(boolean condition) {
    if (!condition) {
      throw new IllegalArgumentException("it is not a valid IPv6 address");
    }
  }
}
