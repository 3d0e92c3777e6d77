package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import java.util.List;
import java.util.Random;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/**
 * Any text gives a value or a clear error, and every value survives being printed and read again.
 * For a long run, set the properties {@code fuzz.cases} and {@code fuzz.seed}.
 */
class ParserPropertiesTest {
  private static final int CASES = Integer.getInteger("fuzz.cases", 2000);
  private static final List<String> PIECES =
      List.of(
          ":",
          "/",
          "@",
          "#",
          "?",
          ",",
          "[",
          "]",
          "{",
          "}",
          "%",
          "%25",
          "%zz",
          "25",
          "\"",
          "'",
          "\\",
          "\\u",
          " ",
          "\n",
          "\0",
          "-",
          ".",
          "0",
          "e9",
          "99999999999",
          "::",
          "null",
          "é",
          "İ",
          "ſ",
          "\ud83d",
          "😀",
          "\u200b",
          "redis://",
          "-cluster",
          "-sentinel");

  private final Random random = new Random(Long.getLong("fuzz.seed", 1));
  private final Codec<Endpoint> codec = Codec.endpoints();

  private String mutate(String sample) {
    var text = new StringBuilder(sample);
    for (int edits = random.nextInt(4); edits > 0; edits--) {
      int at = random.nextInt(text.length() + 1);
      String piece = random.nextInt(4) == 0 ? "" : PIECES.get(random.nextInt(PIECES.size()));
      text.replace(at, at + random.nextInt(3), piece);
    }
    return text.toString();
  }

  private void forMutantsOf(List<String> samples, Consumer<String> property) {
    for (int i = 0; i < CASES; i++) {
      String text = mutate(samples.get(i % samples.size()));
      try {
        property.accept(text);
      } catch (RuntimeException | AssertionError e) {
        throw new AssertionError("For " + Json.write(text), e);
      }
    }
  }

  @Test
  void redisUris() {
    forMutantsOf(
        List.of(
            "redis://ann:hunter2@host:7000/3",
            "rediss://:hunter2%25@[fe80::1%eth0]",
            "redis-sentinel://:hunter2@a,10.0.0.1:1/2#main",
            " 'rediss-cluster://hunter2@a:1,[::1]:2' ",
            "memory://"),
        text -> {
          RedisLocation location;
          try {
            location = RedisLocationParser.parseUri(text);
          } catch (IllegalArgumentException e) {
            assertThat(e)
                .hasMessageStartingWith("The store's URI must ")
                .hasMessageNotContaining("hunter")
                .hasNoCause();
            return;
          }
          if (location != null) {
            String login = escape(location.username()) + ":" + escape(location.password()) + "@";
            assertThat(
                    RedisLocationParser.parseUri(location.toString().replace("://", "://" + login)))
                .isEqualTo(location);
          }
        });
  }

  private static String escape(String text) {
    return text.replace("%", "%25").replace(":", "%3A");
  }

  @Test
  void endpointsInTheCodec() {
    forMutantsOf(
        List.of("http://[fe80::1%2525]:80/a", "[fe80::1%25]:1", "wss://Host.:1/é/%2F", "a_b:1"),
        text -> {
          Endpoint server;
          try {
            server = Endpoint.of(text);
          } catch (IllegalArgumentException e) {
            server = Endpoint.of("a:1");
          }
          server = server.withZone(text).withMetadata(text, text);
          String stored = new String(codec.encode(server).getBytes(UTF_8), UTF_8);
          assertThat(codec.decode(stored)).isEqualTo(server);
        });
  }

  @Test
  void storedText() {
    forMutantsOf(
        List.of(
            codec.encode(Endpoint.of("http://a/b").withWeight(7).withMetadata("k", "\n")),
            "{\"address\":\"a:1\",\"weight\":1e1,\"other\":[-0.5,{},null,true]}"),
        text -> {
          Endpoint server;
          try {
            server = codec.decode(text);
          } catch (IllegalArgumentException e) {
            assertThat(e)
                .hasMessageMatching("(Invalid JSON:|The field|Bad address|\\w+ must be) .*");
            return;
          }
          assertThat(codec.decode(codec.encode(server))).isEqualTo(server);
        });
  }
}
