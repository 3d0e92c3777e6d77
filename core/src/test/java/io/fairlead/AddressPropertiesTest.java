package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;

/** For a long run, set the properties {@code fuzz.cases} and {@code fuzz.seed}. */
final class AddressPropertiesTest {
  private static final int CASES = Integer.getInteger("fuzz.cases", 2000);
  private static final List<String> SAMPLES =
      List.of(
          "10.0.0.1:8080",
          "My_Host.example.:1",
          "Bücher.example:80",
          "[2001:db8::1:0:0:1]:443",
          "[::ffff:1.2.3.4%25]:1",
          "http://[fe80::1%2525]/a",
          "https://host/é/v%201/",
          "grpc+tls://host:50051");
  private static final List<String> PIECES =
      List.of(
          ":", "::", "/", "://", "@", "#", "?", ",", "[", "]", "%", "%25", "25", ".", "-", "_", "0",
          "f", "65536", " ", "\n", "\0", "xn--", "é", "ß", "İ", "\u0301", "\u3002", "\uff11",
          "\uff0f", "\u00ad", "\u200b", "\u2028", "\ud83d", "😀");

  private final Random random = new Random(Long.getLong("fuzz.seed", 1));

  private String mutate(String sample) {
    var text = new StringBuilder(sample);
    for (int edits = random.nextInt(5); edits > 0; edits--) {
      int at = random.nextInt(text.length() + 1);
      String piece = random.nextInt(4) == 0 ? "" : PIECES.get(random.nextInt(PIECES.size()));
      text.replace(at, at + random.nextInt(3), piece);
    }
    return text.toString();
  }

  @Test
  void anyTextGivesAClearErrorOrAValueThatSurvivesPrinting() {
    int values = 0;
    for (int i = 0; i < CASES; i++) {
      String text = mutate(SAMPLES.get(i % SAMPLES.size()));
      try {
        values += check(text) ? 1 : 0;
      } catch (RuntimeException | AssertionError e) {
        throw new AssertionError("For " + text.chars().boxed().toList() + ", " + text, e);
      }
    }
    assertThat(values).isBetween(CASES / 10, CASES * 9 / 10);
  }

  private static boolean check(String text) {
    Endpoint parsed;
    try {
      parsed = Endpoint.of(text);
    } catch (IllegalArgumentException e) {
      assertThat(e)
          .hasMessageMatching("Bad address \".*\": (an?|it|the|each) .*; expected host:port.*");
      return false;
    }
    Endpoint bare = Endpoint.of(parsed.host(), parsed.port());
    assertThat(Endpoint.of(parsed.address())).isEqualTo(bare);
    assertThat(parsed.id()).isEqualTo(bare.id() + parsed.basePath());
    if (!parsed.scheme().isEmpty()) {
      String url =
          parsed.scheme() + "://" + parsed.address().replace("%", "%25") + parsed.basePath();
      assertThat(Endpoint.of(url)).isEqualTo(parsed);
    }
    return true;
  }
}
