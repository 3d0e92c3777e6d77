package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.testkit.TestPolicies;
import io.fairlead.testkit.TestServers;
import io.grpc.CallOptions;
import io.grpc.Status;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Attributes, headers and policies. */
class RoutingTest extends ChannelFixture {

  @Test
  void weightsComeFromAttributesAndChangeWithoutReconnecting() {
    open(
        "'childPolicy':'static_weighted_round_robin'",
        a.group(ServerAttributes.WEIGHT, 3),
        b.group());
    assertThat(tally(40)).isEqualTo(Map.of("a", 30L, "b", 10L));

    resolver.setGroups(List.of(a.group(ServerAttributes.WEIGHT, 0), b.group()));
    await("the new weight", () -> router.stats().row("a").server().weight() == 0);
    assertThat(tally(5)).containsOnlyKeys("b");
    assertThat(settled().row("a").successes()).isEqualTo(30);
    assertThat(a.connectionsMade).hasValue(1);
  }

  @Test
  void zonesComeFromAttributes() throws Exception {
    open(
        "'childPolicy':{'prefer_zone':{'zone':'east','childPolicy':'round_robin'}}",
        a.group(ServerAttributes.ZONE, "west"),
        b.group(ServerAttributes.ZONE, "east"));
    assertThat(tally(10)).containsOnlyKeys("b");

    b.close();
    awaitState("b", ConnectivityState.TRANSIENT_FAILURE);
    assertThat(call()).isEqualTo("a");
  }

  @Test
  void soDoPrioritiesAndDraining() {
    open(
        "'childPolicy':{'priority':{'childPolicy':'round_robin'}}",
        a.group(ServerAttributes.PRIORITY, 1),
        b.group());
    assertThat(tally(10)).containsOnlyKeys("b");

    resolver.setGroups(
        List.of(a.group(ServerAttributes.PRIORITY, 1), b.group(ServerAttributes.DRAINING, true)));
    await("b to drain", () -> router.stats().row("b").draining());
    assertThat(tally(10)).containsOnlyKeys("a");
  }

  @Test
  void aHeaderIsTheHashKey() {
    open("'childPolicy':'maglev','keyHeader':'X-User'");
    try (Balancer<Endpoint> reference = Balancer.builder(Policies.maglev()).build()) {
      reference.update(TestServers.servers("a", "b", "c"));
      for (int i = 0; i < 20; i++) {
        assertThat(call("x-user", "u" + i)).isEqualTo(reference.pick(Request.of("u" + i)).id());
        assertThat(call("x-user", "u", "x-user", "" + i))
            .isEqualTo(reference.pick(Request.of("u," + i)).id());
      }
    }
    assertThat(tally(60)).containsOnlyKeys("a", "b", "c");
  }

  @Test
  void soIsTheHeaderThatARingNames() {
    open(
        "'childPolicy':[{'xds':{}},{'slow_start':{'window':'1s','childPolicy':[{'ring_hash_experimental':{'requestHashHeader':'x-user'}}]}}]");
    try (Balancer<Endpoint> reference = Balancer.builder(Policies.ringHash()).build()) {
      reference.update(TestServers.servers("a", "b", "c"));
      for (int i = 0; i < 15; i++) {
        assertThat(call("x-user", "u" + i)).isEqualTo(reference.pick(Request.of("u" + i)).id());
      }
    }
  }

  @Test
  void aPinDoesNotExpireWhileItsStreamIsOpen() throws Exception {
    open(ROUND_ROBIN + ",'keyHeader':'k','sticky':{'idleTime':'60s'}");
    Call stream = new Call(TestServer.STREAM, CallOptions.DEFAULT, headers("k", "one")).send();
    String first = stream.reply();

    time.advance(Duration.ofMinutes(5));
    assertThat(call("k", "one")).isEqualTo(first);
  }

  @Test
  void aHeaderIsTheStickyKey() throws Exception {
    open(ROUND_ROBIN + ",'keyHeader':'x-user','sticky':true", a.group(), b.group());
    String first = call("x-user", "one");
    String second = call("x-user", "two");
    assertThat(List.of(first, second)).containsExactlyInAnyOrder("a", "b");
    resolver.setPolicy(policy("'childPolicy':'random','keyHeader':'x-user','sticky':true"));
    assertThat(Stream.generate(() -> call("x-user", "one")).limit(20)).containsOnly(first);
    assertThat(router.stats().counters()).containsEntry("sticky.pins", 2L);

    TestServer pinned = first.equals("a") ? a : b;
    pinned.close();
    awaitState(first, ConnectivityState.TRANSIENT_FAILURE);
    assertThat(call("x-user", "one")).isEqualTo(second);
    pinned.start();
    awaitReconnected(pinned);
    assertThat(Stream.generate(() -> call("x-user", "one")).limit(20)).containsOnly(second);
  }

  @Test
  void aKeyTooLongToPinFailsOnlyItsCall() {
    open("'keyHeader':'k','sticky':true", a.group());

    assertThat(call("k", "x".repeat(4097))).isEqualTo("INTERNAL");
    assertThat(call("k", "x".repeat(4096))).isEqualTo("a");
  }

  @Test
  void idlePinsExpire() {
    open(ROUND_ROBIN + ",'keyHeader':'k','sticky':{'maxKeys':10,'idleTime':'60s'}");
    String first = call("k", "one");
    assertThat(call("k", "one")).isEqualTo(first);

    time.advance(Duration.ofSeconds(62));
    assertThat(call("k", "one")).isIn("a", "b", "c").isNotEqualTo(first);
  }

  @Test
  void headersSelectServersByMetadata() {
    open(
        "'attributeHeaders':['x-version'],'childPolicy':{'by_metadata':{'key':'x-version','childPolicy':'round_robin'}}",
        a.group(ServerAttributes.METADATA, Map.of("x-version", "1")),
        b.group(ServerAttributes.METADATA, Map.of("x-version", "2")));

    assertThat(Stream.generate(() -> call("x-version", "2")).limit(5)).containsOnly("b");
    assertThat(tally(4)).containsOnlyKeys("a", "b");
  }

  @Test
  void aPolicyThatThrowsFailsTheCallButNotTheChannel() throws Exception {
    provider.policies(
        PolicyRegistry.ofDefaults()
            .with(new Named("broken", TestPolicies.failing(new IllegalStateException("boom")))));
    open("'childPolicy':'broken'", a.group());
    Status status = start(CallOptions.DEFAULT.withWaitForReady()).end();
    assertThat(status.getCode()).isEqualTo(Status.Code.INTERNAL);
    assertThat(status.getDescription()).contains("boom");

    resolver.setPolicy(policy(""));
    await("a call to work", () -> call().equals("a"));
  }

  @Test
  void anObserverThatThrowsDoesNoHarm() {
    var closes = new AtomicInteger();
    provider.observer(
        given -> {
          if (given.router() instanceof Balancer) {
            return () -> {
              throw new IOException("close " + closes.incrementAndGet());
            };
          }
          throw new IllegalStateException("observe");
        });
    open("", a.group());
    assertThat(call()).isEqualTo("a");

    resolver.setPolicy(policy("'keyHeader':'k','sticky':true"));
    await("the close", () -> closes.get() == 1);
    assertThat(call("k", "v")).isEqualTo("a");
  }
}
