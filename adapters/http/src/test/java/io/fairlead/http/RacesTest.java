package io.fairlead.http;

import static io.fairlead.http.WireServer.answer;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.picker.Policies;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Retries, hedges, timeouts and cancels race in real time, against servers that misbehave. */
@Tag("slow")
@Timeout(180)
class RacesTest extends EveryClient {
  private final AtomicInteger answered = new AtomicInteger();

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everyCallEndsWithItsOwnAnswerOrAnIoErrorAndLeaksNothing(boolean hedges) throws Exception {
    List<WireServer> servers =
        Stream.of("a", "b", "c")
            .map(name -> closing(new WireServer(name)).answering(RacesTest::misbehave))
            .toList();
    Retry.Builder retry =
        Retry.builder()
            .budget(3, 100)
            .backoff(Backoff.exponential(Duration.ofMillis(1), 2, Duration.ofMillis(4)));
    route(
        Balancer.builder(Policies.roundRobin())
            .retry((hedges ? retry.hedgeAfter(Duration.ofMillis(20)) : retry).build())
            .timeout(Duration.ofMillis(200)),
        servers.stream().map(WireServer::endpoint).toArray(Endpoint[]::new));
    routing = Request.any();
    var callers = IntStream.range(0, 4).mapToObj(i -> inBackground(() -> makeCalls(i))).toList();
    for (var caller : callers) {
      caller.get();
    }
    awaitIdle();
    assertThat(answered).hasPositiveValue();
    assertThat(
            servers.stream()
                .flatMap(server -> server.seen.stream())
                .filter(request -> request.method().equals("POST"))
                .map(WireServer.Seen::target))
        .doesNotHaveDuplicates();
  }

  private boolean makeCalls(int seed) throws Exception {
    var random = new Random(seed);
    for (int i = 0; i < 200; i++) {
      String path = "/" + seed + "/" + i;
      int kind = random.nextInt(5);
      if (kind == 0) {
        Caller.Started call = caller().start("http://orders" + path);
        LockSupport.parkNanos(random.nextInt(3_000_000));
        call.cancel().run();
        continue;
      }
      String method = List.of("GET", "GET", "PUT", "POST").get(kind - 1);
      String body = method.equals("GET") ? null : "body";
      try {
        assertThat(caller().call(method, "http://orders" + path, body).text())
            .isEqualTo(body == null ? path : path + body);
        answered.incrementAndGet();
      } catch (IOException expected) {
        assertThat(Thread.interrupted()).isFalse();
      }
    }
    return true;
  }

  private static String misbehave(WireServer.Seen request) {
    String echo = request.target() + request.body();
    return switch (ThreadLocalRandom.current().nextInt(40)) {
      case 0 -> WireServer.SILENCE;
      case 1 -> answer(200, echo + "!").replace("!", "");
      case 2, 3 -> WireServer.HANG_UP;
      case 4, 5, 6, 7, 8 -> answer(503, echo);
      default -> answer(200, echo);
    };
  }
}
