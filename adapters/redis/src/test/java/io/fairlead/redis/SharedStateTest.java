package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.Endpoint;
import io.fairlead.SessionStore.Layout;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.TestServers;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The factory. No test here connects. */
class SharedStateTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          `  "REDIS://LocalHost/" ` | redis://localhost:6379/0 | `` | ``
          'rediss://:pw@[::1]:7000/3' | rediss://[::1]:7000/3 | `` | pw
          redis://pw@[::1] | redis://[::1]:6379/0 | `` | pw
          redis://Ann:a%20b+@/:#?@h_1 | redis://h_1:6379/0 | Ann | a b+@/:#?
          Redis-Sentinel://a, b:1/2#Main | redis-sentinel://a:26379,b:1/2#Main | `` | ``
          rediss-sentinel://a?sentinelMasterId=m | rediss-sentinel://a:26379/0#m | `` | ``
          redis-cluster://:pw@a,b:7001 | redis-cluster://a:6379,b:7001/0 | `` | pw
          """)
  void readsUris(String typed, String shown, String username, String password) {
    RedisLocation location = RedisLocationParser.parseUri(typed);
    assertThat(location).hasToString(shown);
    assertThat(List.of(location.username(), location.password()))
        .containsExactly(username, password);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          http://:hunter2@h | start with redis://
          hunter2@h:6379 | start with redis://
          redis://ann:hunter2 | node 1
          redis://:hunter2@ | node 1
          redis://:hunter2@h:70000 | node 1
          redis://:hunter2@a,b | one node
          redis://h/hunter2 | database
          redis-cluster://:hunter2@h/1 | only 0
          redis://h?password=hunter2 | end after the database
          redis://:hunter2%zz@h | %25
          redis-sentinel://:hunter2@h | master's name
          """)
  void badUriIsExplainedAndNotShown(String typed, String words) {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> SharedState.of(typed))
        .withMessageContaining(words)
        .withMessageNotContaining("hunter2")
        .withNoCause();
  }

  @Test
  void readsSettingsAsTyped() {
    RedisLocation location =
        RedisLocationParser.parseSettings(
            Map.of(
                "proxy_load_balancer_type", " 'Redis' ",
                "PROXY_REDIS_HOST", "\" ::1 \"\r",
                "PROXY_REDIS_PORT", " 7000",
                "PROXY_REDIS_PASSWORD", " \" Pa%s' \" ",
                "PROXY_REDIS_DB", "\"\""));
    assertThat(location).hasToString("redis://[::1]:7000/0");
    assertThat(location.password()).isEqualTo(" Pa%s' ");
    assertThat(SharedState.srsBuilder(Map.of("PROXY_LOAD_BALANCER_TYPE", "redis")).build())
        .hasToString("SharedState[Redis at redis://127.0.0.1:6379/0, prefix srs-proxy]");
  }

  @ParameterizedTest
  @CsvSource({
    "PROXY_LOAD_BALANCER_TYPE, etcd, \"etcd\"",
    "PROXY_LOAD_BALANCER_TYPE, redis://:hunter2@h, memory or redis",
    "PROXY_REDIS_HOST, redis://:hunter2@h, host name",
    "PROXY_REDIS_HOST, h:6379, no port",
    "PROXY_REDIS_PORT, 0, from 1 to 65535",
    "PROXY_REDIS_PORT, 65536, \"65536\"",
    "PROXY_REDIS_DB, -1, \"-1\""
  })
  void badSettingIsNamed(String name, String value, String words) {
    var settings = new HashMap<>(Map.of("PROXY_LOAD_BALANCER_TYPE", "redis"));
    settings.put(name, value);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> SharedState.srsBuilder(settings))
        .withMessageContainingAll(name, words)
        .withMessageNotContaining("hunter2");
  }

  @ParameterizedTest
  @ValueSource(strings = {"", "  ", "''", "memory", " \"Memory\" "})
  void memoryIsTheDefault(String typed) {
    assertThat(SharedState.of(typed)).hasToString("SharedState[memory]");
    assertThat(SharedState.srsBuilder(Map.of("PROXY_LOAD_BALANCER_TYPE", typed)).build())
        .hasToString("SharedState[memory]");
  }

  @Test
  void memoryKeepsAllThreeKindsOfState() {
    var time = new FakeTime();
    Layout<String> layout = Layout.of("hls", session -> session);
    Codec<String> text = Codec.of(it -> it, it -> it);
    try (var state =
        SharedState.builder("memory://").time(time).pinIdleTime(Duration.ofHours(1)).build()) {
      state.connect();
      state.sessions(layout, text).store("u");
      assertThat(state.sessions(layout, text).load("hls", "u")).isEqualTo("u");
      state.heartbeats(Codec.endpoints()).put(TestServers.server("a"), Duration.ofHours(1)).join();
      Stream.of("a", "b", "c").forEach(id -> state.index().claim(id, id));
      assertThat(state.sweep(id -> !id.equals("c"))).isOne();
      assertThat(state.index().get("a")).isEqualTo("a");
      time.advance(Duration.ofHours(2));
      assertThat(state.index().get("a")).isNull();
    }
  }

  @Test
  void refusesWhatWouldClashInRedis() {
    SharedState.Builder builder = SharedState.builder("");
    Stream.of("", "a*", "{a}", "a b")
        .forEach(
            prefix ->
                assertThatIllegalArgumentException().isThrownBy(() -> builder.prefix(prefix)));
    assertThatIllegalArgumentException().isThrownBy(() -> builder.timeout(Duration.ofMinutes(61)));
    assertThatIllegalArgumentException()
        .isThrownBy(
            () -> builder.build().sessions(Layout.of("url", Endpoint::id), Codec.endpoints()))
        .withMessageContaining("[server, url, left]");
  }

  @ParameterizedTest
  @ValueSource(strings = {"memory", "redis://127.0.0.1"})
  void keyNameBelongsToOneLayout(String uri) {
    Layout<Endpoint> plain = Layout.of("hls", Endpoint::id);
    Layout<Endpoint> first = plain.withAlias("zone", Endpoint::zone);
    try (var state = SharedState.of(uri)) {
      state.sessions(first, Codec.endpoints());
      for (Layout<Endpoint> other :
          List.of(
              plain, first.withIdleTime(Duration.ofHours(1)), Layout.of("zone", Endpoint::zone))) {
        assertThatIllegalArgumentException()
            .isThrownBy(() -> state.sessions(other, Codec.endpoints()))
            .withMessageContaining("[hls, zone]");
      }
      state.sessions(plain.withAlias("zone", Endpoint::zone), Codec.endpoints());
      state.sessions(Layout.of("rtc", Endpoint::id), Codec.endpoints());
    }
  }
}
