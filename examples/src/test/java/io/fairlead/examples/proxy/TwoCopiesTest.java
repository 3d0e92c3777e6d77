package io.fairlead.examples.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import redis.embedded.RedisServer;

/** Runs two proxies on one real Redis. */
@Timeout(120)
class TwoCopiesTest {
  @AutoClose final LoopbackServer a = LoopbackServer.start("alpha");
  @AutoClose final LoopbackServer b = LoopbackServer.start("beta");
  RedisServer redis;
  String uri;
  Copy one;
  Copy two;

  @BeforeEach
  void start() throws Exception {
    int port;
    try (var probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = probe.getLocalPort();
    }
    redis = RedisServer.newRedisServer().bind("127.0.0.1").port(port).setting("save \"\"").build();
    redis.start();
    uri = "redis://127.0.0.1:" + port;
    one = new Copy(uri, Duration.ofMinutes(5));
    two = new Copy(uri, Duration.ofMinutes(5));
    for (Copy copy : List.of(one, two)) {
      Copy.await(() -> copy.control("GET", "/ready", "").statusCode() == 200);
    }
  }

  @AfterEach
  void stop() throws IOException {
    try (Copy first = one;
        Copy second = two) {
      redis.stop();
    }
  }

  private void registerOneAtEach() throws Exception {
    one.beat(a.endpoint());
    two.beat(b.endpoint());
    Copy.await(() -> one.stats().contains("beta") && two.stats().contains("alpha"));
  }

  @Test
  void agreeOnEachStreamAndOnWhereItMoves() throws Exception {
    registerOneAtEach();
    for (int i = 0; i < 10; i++) {
      String stream = "/streams/s" + i;
      var racing = new FutureTask<>(() -> two.get(stream + "/0.ts"));
      new Thread(racing).start();
      String backend = one.get(stream + "/index.m3u8");
      assertThat(backend).isIn("alpha", "beta").isEqualTo(racing.get());
      assertThat(two.get(stream + "?again")).isEqualTo(backend);
    }

    boolean onA = one.get("/streams/s0").equals("alpha");
    LoopbackServer pinned = onA ? a : b;
    String other = onA ? "beta" : "alpha";
    pinned.close();
    for (int i = 0; i < 8; i++) {
      assertThat(one.get("/streams/s0")).isEqualTo(other);
    }
    // A call may be counted after its client has the answer, and so break the run of failures.
    while (!one.stats().contains("ejected")) {
      assertThat(one.get("/streams/s0")).isEqualTo(other);
    }
    pinned.restart();
    // The pin moves with the first call that finds its backend ejected.
    Copy.await(() -> one.get("/streams/s0").equals(other) && two.get("/streams/s0").equals(other));
    assertThat(one.get("/streams/s0")).isEqualTo(other);
  }

  @Test
  void aPinOutlivesItsProxyButNotABackendThatLeaves() throws Exception {
    one.beat(a.endpoint());
    assertThat(one.get("/streams/s")).isEqualTo("alpha");
    one.beat(b.endpoint());
    one.beat(a.endpoint().withDraining(true));
    one.close();

    Copy.await(() -> two.get("/").equals("beta"));
    assertThat(two.get("/streams/s")).isEqualTo("alpha");
    assertThat(two.control("DELETE", "/backends/alpha", "").statusCode()).isEqualTo(204);
    assertThat(two.get("/streams/s")).isEqualTo("beta");
  }

  @Test
  void keepServingWhileRedisIsDown() throws Exception {
    registerOneAtEach();
    String backend = one.get("/streams/s");
    redis.stop();
    assertThat(one.get("/streams/s")).isEqualTo(backend);
    assertThat(two.get("/")).isIn("alpha", "beta");
    assertThat(one.control("DELETE", "/backends/alpha", "").statusCode()).isEqualTo(503);
    assertThat(one.control("GET", "/live", "").statusCode()).isEqualTo(200);
    try (var late = new Copy(uri, Duration.ofMinutes(5))) {
      assertThat(late.control("GET", "/ready", "").statusCode()).isEqualTo(503);
    }
  }
}
