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
import java.util.function.Predicate;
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

  static final Predicate<String[]> WITNESS = row -> row[0].contains("{");
  static final Predicate<String[]> NOTE = row -> row.length == 4;
  static final Predicate<String[]> PLAIN = WITNESS.or(NOTE).negate();

  final RedisProcess redis = new RedisProcess();
  final SharedState state =
      SharedState.srsBuilder(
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

  /** Returns rows of a key, its expiry in seconds, its value, and for a hash the field. */
  static List<String[]> fixture(Predicate<String[]> kind) throws IOException {
    return Files.readAllLines(Path.of("src/test/resources/format-1.tsv")).stream()
        .map(line -> line.split("\t", -1))
        .filter(kind)
        .toList();
  }

  static void assertHolds(RedisProcess redis, String[] row) {
    long expiry = Long.parseLong(row[1]);
    assertThat(redis.admin().get(row[0])).isEqualTo(row[2]);
    assertThat(redis.admin().ttl(row[0])).isBetween(Math.max(-1, expiry - 60), expiry);
  }

  @AfterEach
  void stop() {
    state.close();
    redis.close();
  }

  @Test
  void readsTheFixture() throws IOException {
    fixture(PLAIN).forEach(row -> redis.admin().set(row[0], row[2]));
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
    assertThat(redis.admin().keys("*"))
        .filteredOn(
            key -> !key.matches("srs-proxy-all-servers\\{srs-proxy-all-servers}-(log|seal)"))
        .hasSameSizeAs(fixture(PLAIN));
    fixture(PLAIN).forEach(row -> assertHolds(redis, row));
  }

  @Test
  void readsAndWritesTheNoteOfAMove() throws IOException {
    String[] note = fixture(NOTE).get(0);
    redis.admin().hset(note[0], note[3], note[2]);
    assertThat(state.index().proposeMoveAsync(URL, ORIGIN.id(), note[3]).join()).isFalse();

    redis.admin().del(note[0]);
    assertThat(state.index().proposeMoveAsync(URL, note[3], ORIGIN.id()).join()).isTrue();
    assertThat(List.of(note[2], redis.admin().hget(note[0], note[3])))
        .allSatisfy(
            value -> {
              assertThat(value).matches("[-0-9a-f]{36} \\d{13} \\d{13}");
              String[] parts = value.split(" ", -1);
              assertThat(Long.parseLong(parts[2]) - Long.parseLong(parts[1])).isEqualTo(60_000);
            });
    assertThat(redis.admin().ttl(note[0])).isBetween(1L, Long.parseLong(note[1]));
  }
}
