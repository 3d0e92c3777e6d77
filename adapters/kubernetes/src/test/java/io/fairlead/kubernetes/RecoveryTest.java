package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.ScriptedApiServer.event;
import static io.fairlead.kubernetes.ScriptedApiServer.refusal;
import static io.fairlead.kubernetes.ScriptedApiServer.reply;
import static io.fairlead.kubernetes.ScriptedApiServer.status;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.pod;
import static io.fairlead.kubernetes.Slices.slice;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpHandler;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Every fault leads back to a true list, while the last one serves. */
class RecoveryTest extends WatchFixture {
  @BeforeEach
  void onePod() {
    api.put(slice("a", pod(1, READY)));
  }

  private long lists() {
    return api.requests.stream().filter(query -> !query.containsKey("watch")).count();
  }

  /** Ends the watch as the server does when its time is up, and replaces the pod unseen. */
  private void replaceThePodBetweenWatches(Runnable andThen) {
    discover();
    awaitWatch();
    clock.advance(ofSeconds(30));
    api.nextWatches.add(
        exchange -> {
          api.put(slice("a", pod(2, READY)));
          andThen.run();
          api.asUsual.handle(exchange);
        });
    api.endWatches();
  }

  @Test
  void pagesMakeOneListAndAnExpiredPageStartsItAgain() throws InterruptedException {
    IntStream.rangeClosed(2, 45).forEach(i -> api.put(slice("s" + i, pod(i, READY))));
    api.nextLists.addAll(List.of(api.asUsual, refusal(410, "the continue token is too old")));
    discover();
    eventually(() -> assertThat(lists()).isEqualTo(2));
    assertThat(balancer.ready()).as("whether a first page was published").isFalse();

    passBackoff();
    eventually(() -> assertThat(servers()).hasSize(45));
    assertThat(lists()).isEqualTo(5);
  }

  @Test
  void aWatchThatEndsResumesFromItsLastBookmark() {
    discover();
    awaitWatch();
    clock.advance(ofSeconds(30));
    api.bookmark();
    String bookmark = api.version();
    api.endWatches();
    api.put(slice("a", pod(2, READY)));

    awaitServers("127.0.0.2:80");
    assertThat(lastRequest())
        .containsEntry("resourceVersion", bookmark)
        .containsEntry("allowWatchBookmarks", "true");
    assertThat(lists()).isOne();
  }

  @Test
  void anExpiredVersionLeadsToANewListAndIsNoError() throws InterruptedException {
    replaceThePodBetweenWatches(api::expireOldVersions);
    passBackoff();

    awaitServers("127.0.0.2:80");
    assertThat(lists()).isEqualTo(2);
  }

  @Test
  void aSilentWatchIsGivenUp() throws InterruptedException {
    discover();
    awaitWatch();
    api.silenceWatches();
    api.put(slice("a", pod(2, READY)));
    clock.advance(ofSeconds(40));
    awaitError("Cannot watch", "no answer came within 40 s");
    assertThat(servers()).containsExactly("127.0.0.1:80");

    passBackoff();
    awaitServers("127.0.0.2:80");
  }

  @Test
  void aListThatNeverAnswersIsGivenUp() throws InterruptedException {
    api.nextLists.add(exchange -> {});
    discover();
    eventually(() -> assertThat(lists()).isOne());
    clock.advance(ofSeconds(30));
    awaitError("Cannot list", "no answer came within 30 s");

    passBackoff();
    awaitServers("127.0.0.1:80");
  }

  @Test
  void badAnswersAreNamedAndBackedOffFromWhileTheLastListServes() throws InterruptedException {
    List<Map.Entry<String, HttpHandler>> faults =
        List.of(
            Map.entry("500 \"etcd is down\"", refusal(500, "etcd is down")),
            Map.entry("the answer was 502", reply(502, "<html>Bad Gateway</html>")),
            Map.entry("not valid JSON", reply(200, "<html>Log in</html>")),
            Map.entry("not an EndpointSliceList", reply(200, "{}")),
            Map.entry("is empty", reply(200, "")),
            Map.entry("cut short", reply(200, "{\"items\":[")),
            Map.entry("the answer was 302", reply(302, "")),
            Map.entry("for another cluster", refusal(401, "Unauthorized")),
            Map.entry(
                "at most 32 MB", reply(200, "{\"padding\":[" + " ".repeat(JsonStream.MOST_BYTES))));
    discover();
    awaitWatch();
    api.nextWatches.add(reply(200, event("ERROR", status(500, "internal"))));
    faults.forEach(fault -> api.nextLists.add(fault.getValue()));
    clock.advance(ofSeconds(30));
    api.endWatches();
    api.put(slice("a", pod(2, READY)));
    awaitError("Cannot watch the EndpointSlices of shop/orders at 127.0.0.1", "500");

    double expectedMillis = 200;
    for (Map.Entry<String, HttpHandler> fault : faults) {
      assertThat((double) passBackoff().toMillis())
          .isBetween(0.79 * expectedMillis, 1.2 * expectedMillis);
      expectedMillis = Math.min(30_000, 2 * expectedMillis);
      awaitError("Cannot list", fault.getKey());
      assertThat(servers()).containsExactly("127.0.0.1:80");
    }
    passBackoff();
    awaitServers("127.0.0.2:80");
  }

  @Test
  void tooManyRequestsWaitsAsLongAsItIsTold() throws InterruptedException {
    api.nextLists.add(
        exchange -> {
          exchange.getResponseHeaders().add("Retry-After", "7");
          refusal(429, "Too many requests").handle(exchange);
        });
    discover();
    awaitError("429");

    assertThat(passBackoff()).isEqualTo(ofSeconds(7));
    awaitServers("127.0.0.1:80");
  }

  @Test
  void watchesThatEndAtOnceCauseNoSpin() throws InterruptedException {
    IntStream.range(0, 5).forEach(i -> api.nextWatches.add(reply(200, "")));
    discover();
    Duration total = Duration.ZERO;
    for (int i = 0; i < 4; i++) {
      total = total.plus(passBackoff());
    }
    assertThat(total).isGreaterThan(ofMillis(2300));
    awaitError("each watch ends at once");

    passBackoff();
    awaitServers("127.0.0.1:80");
  }

  @Test
  void withNoRightToWatchTheRuleIsNamedAndListsKeepComing() throws InterruptedException {
    IntStream.range(0, 2)
        .forEach(i -> api.nextWatches.add(refusal(403, "User cannot watch resource")));
    discover();
    awaitError(
        "User cannot watch",
        "namespace shop",
        "[\"discovery.k8s.io\"]",
        "[\"endpointslices\"]",
        "[\"list\", \"watch\"]");
    api.put(slice("a", pod(2, READY)));

    passBackoff();
    eventually(() -> assertThat(servers()).containsExactly("127.0.0.2:80"));
    awaitError("403");
    passBackoff();
    awaitServers("127.0.0.2:80");
  }

  @Test
  void closingEndsTheConnection() {
    discover();
    awaitWatch();
    balancer.close();

    // The server notices only when a write fails.
    eventually(
        () -> {
          api.bookmark();
          assertThat(api.openWatches()).isZero();
        });
    assertThat(api.requests).hasSize(2);
  }
}
