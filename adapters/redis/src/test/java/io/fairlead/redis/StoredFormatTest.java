package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** Holds the code to the fixtures of stored format 1, which must never change. */
class StoredFormatTest {
  static final String URL = "__defaultVhost__/live/livestream";
  static final Codec<Map<?, ?>> JSON = Codec.of(Json::write, Json::readObject);
  static final Layout<Map<?, ?>> HLS = layout("hls", "spbhid");
  static final Layout<Map<?, ?>> RTC = layout("rtc", "ufrag");
  static final Endpoint ORIGIN =
      Endpoint.of("192.0.2.7", 1935)
          .withId("vid-1-svc-42")
          .withMetadata("device_id", "origin1")
          .withMetadata("server_id", "vid-1")
          .withMetadata("service_id", "svc")
          .withMetadata("pid", "42")
          .withMetadata("rtmp", "1935,19350")
          .withMetadata("http", "8080")
          .withMetadata("rtc", "udp://0.0.0.0:8000");

  final RedisProcess redis = new RedisProcess();
  final SharedState state =
      SharedState.builder(
              Map.of(
                  "PROXY_LOAD_BALANCER_TYPE",
                  "redis",
                  "PROXY_REDIS_PORT",
                  "" + redis.port,
                  "PROXY_REDIS_PASSWORD",
                  RedisProcess.PASSWORD))
          .timeout(Duration.ofSeconds(30))
          .build();
  final HeartbeatStore<Endpoint> servers = state.heartbeats(Codec.srsServers(new FakeTime()));

  static Layout<Map<?, ?>> layout(String name, String alias) {
    return Layout.<Map<?, ?>>of(name, it -> (String) it.get("stream_url"))
        .withAlias(alias, it -> (String) it.get(alias));
  }

  /** Returns rows of a key, its expiry in seconds, and its value. */
  static List<String[]> fixture() throws IOException {
    return Files.readAllLines(Path.of("src/test/resources/format-1.tsv")).stream()
        .map(line -> line.split("\t", -1))
        .toList();
  }

  @AfterEach
  void stop() {
    state.close();
    redis.close();
  }

  @Test
  void readsTheFixture() throws IOException {
    fixture().forEach(row -> redis.admin().set(row[0], row[2]));
    assertThat(servers.readAll().join())
        .singleElement()
        .matches(it -> it.server().equals(Optional.of(ORIGIN)));
    assertThat(state.index().get(URL)).isEqualTo(ORIGIN.id());
    assertThat(state.sessions(HLS, JSON).load("spbhid", "h1").get("stream_url")).isEqualTo(URL);
    assertThat(state.sessions(RTC, JSON).load("rtc", URL).get("ufrag")).isEqualTo("local:remote");
  }

  @Test
  void writesTheFixture() throws IOException {
    servers.put(ORIGIN, Duration.ofMinutes(5)).join();
    state.index().claim(URL, ORIGIN.id());
    state.sessions(HLS, JSON).loadOrStore(new TreeMap<>(Map.of("stream_url", URL, "spbhid", "h1")));
    state
        .sessions(RTC, JSON)
        .store(new TreeMap<>(Map.of("stream_url", URL, "ufrag", "local:remote")));
    assertThat(redis.admin().dbsize()).isEqualTo(fixture().size());
    for (String[] row : fixture()) {
      long expiry = Long.parseLong(row[1]);
      assertThat(redis.admin().get(row[0])).isEqualTo(row[2]);
      assertThat(redis.admin().ttl(row[0])).isBetween(Math.max(-1, expiry - 60), expiry);
    }
  }
}
