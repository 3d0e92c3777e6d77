package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import java.io.BufferedReader;
import java.io.File;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The released code, in a JVM of its own, shares a Redis with this code. {@code .ci/redis} builds
 * the release and runs this, with its classes in the property {@code released.classpath}.
 */
class UpgradeCheck {
  static RedisProcess redis;
  static Process releasedJvm;

  final Party released = UpgradeCheck::askReleased;

  interface Party {
    String obey(String order);
  }

  @BeforeAll
  static void start() throws IOException {
    String classes = System.getProperty("released.classpath");
    assertThat(classes).as("released.classpath").isNotBlank();
    redis = new RedisProcess();
    releasedJvm =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:-UsePerfData", // whose warnings would go to the standard output
                "-Dfile.encoding=UTF-8",
                "-cp",
                classes + File.pathSeparator + System.getProperty("java.class.path"),
                Peer.class.getName(),
                redis.uri())
            .redirectError(Path.of("target", "released.log").toFile())
            .start();
    assertThat(classes).contains(askReleased("origin"));
  }

  @AfterAll
  static void stop() {
    releasedJvm.destroyForcibly();
    redis.close();
  }

  static String askReleased(String order) {
    try {
      releasedJvm.outputWriter(UTF_8).append(order).append('\n').flush();
      return releasedJvm.inputReader(UTF_8).readLine();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  static Peer startAfresh() {
    redis.admin().flushall();
    return new Peer(redis.uri());
  }

  @Test
  void eachOpensWhatTheOtherStored() {
    for (boolean upgrade : List.of(true, false)) {
      try (Peer current = startAfresh()) {
        Party writer = upgrade ? released : current;
        Party reader = upgrade ? current : released;
        writer.obey("register 0 700");
        writer.obey("put odd/\"é\\😀 3");
        assertThat(reader.obey("list")).isEqualTo(writer.obey("list")).contains("s699=1", "=3");
        assertThat(reader.obey("encode odd/\"é\\😀")).isEqualTo(writer.obey("encode odd/\"é\\😀"));
        writer.obey("claim k s1");
        assertThat(reader.obey("claim k s2")).isEqualTo("s1");
        assertThat(writer.obey("propose k s1 s2")).isEqualTo("true");
        assertThat(reader.obey("propose k s2 s1")).isEqualTo("false");
        writer.obey("session url,first");
        assertThat(reader.obey("session url,second")).isEqualTo("url,first");
      }
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {20, 400})
  void bothFollowWritesFromEither(int size) {
    try (Peer current = startAfresh()) {
      var racing = CompletableFuture.runAsync(() -> released.obey("register 0 " + size / 2));
      current.obey("register " + size / 2 + " " + size);
      racing.join();
      var expected = new TreeMap<String, Integer>();
      IntStream.range(0, size).forEach(i -> expected.put("s" + i, 1));
      var random = new Random(size);
      for (int step = 0; step < 400; step++) {
        Party writer = random.nextBoolean() ? released : current;
        String id = "s" + random.nextInt(size + 10);
        if (random.nextInt(4) == 0) {
          writer.obey("remove " + id);
          expected.remove(id);
        } else {
          writer.obey("put " + id + " " + step);
          expected.put(id, step);
        }
        if (size > 256) {
          current.obey("list"); // two samples cover the pool
        }
        assertThat(current.obey("list")).as("step " + step).isEqualTo(expected.toString());
        if (step % 5 == 0) {
          assertThat(released.obey("list")).as("step " + step).isEqualTo(expected.toString());
        }
      }
    }
  }

  /** Obeys one-line orders, through the API of the first release. */
  static final class Peer implements Party, AutoCloseable {
    private final SharedState state;
    private final HeartbeatStore<Endpoint> servers;
    private final SessionStore<String> sessions;

    Peer(String uri) {
      state = SharedState.builder(uri).timeout(Duration.ofMinutes(1)).build();
      servers = state.heartbeats(Codec.endpoints());
      sessions =
          state.sessions(
              Layout.<String>of("hls", it -> it.split(",", -1)[0]), Codec.of(it -> it, it -> it));
    }

    public static void main(String[] arguments) throws IOException {
      try (var peer = new Peer(arguments[0])) {
        var orders = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String order; (order = orders.readLine()) != null; ) {
          System.out.writeBytes((peer.obey(order) + "\n").getBytes(UTF_8));
          System.out.flush();
        }
      }
    }

    @Override
    public String obey(String order) {
      String[] word = order.split(" ", -1);
      return String.valueOf(
          switch (word[0]) {
            case "origin" ->
                SharedState.class.getProtectionDomain().getCodeSource().getLocation().getPath();
            case "register" -> register(Integer.parseInt(word[1]), Integer.parseInt(word[2]));
            case "put" -> put(word[1], Integer.parseInt(word[2])).join();
            case "remove" -> servers.remove(word[1]).join();
            case "list" -> list();
            case "encode" -> Codec.endpoints().encode(server(word[1]));
            case "claim" -> state.index().claim(word[1], word[2]);
            case "propose" -> state.index().proposeMoveAsync(word[1], word[2], word[3]).join();
            case "session" -> sessions.loadOrStore(word[1]);
            default -> throw new IllegalArgumentException(order);
          });
    }

    private static Endpoint server(String id) {
      return Endpoint.of("https://[fe80::1%25eth0]:8443/é").withId(id).withMetadata(id, "\n\t");
    }

    private CompletableFuture<Void> put(String id, int weight) {
      return servers.put(server(id).withWeight(weight), Duration.ofHours(1));
    }

    private int register(int from, int to) {
      var writes = IntStream.range(from, to).mapToObj(i -> put("s" + i, 1)).toList();
      writes.forEach(CompletableFuture::join);
      return writes.size();
    }

    private Map<String, Integer> list() {
      return new TreeMap<>(
          servers.readAll().join().stream()
              .map(entry -> entry.server().orElseThrow())
              .filter(found -> found.withWeight(1).equals(server(found.id())))
              .collect(Collectors.toMap(Endpoint::id, Endpoint::weight)));
    }

    @Override
    public void close() {
      state.close();
    }
  }
}
