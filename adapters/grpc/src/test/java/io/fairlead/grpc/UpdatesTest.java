package io.fairlead.grpc;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.ConnectivityState;
import io.fairlead.Policy;
import io.fairlead.Router;
import io.fairlead.picker.PolicyRegistry;
import io.grpc.CallOptions;
import io.grpc.EquivalentAddressGroup;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

/** New lists, new configs, and the channel's own life. */
class UpdatesTest extends ChannelFixture {

  @Test
  void anUpdateThatChangesNothingKeepsConnectionsAndCounts() {
    open(ROUND_ROBIN);
    tally(3);
    resolver.setGroups(List.of(c.group(), b.group(), a.group()));

    assertThat(tally(3)).containsOnlyKeys("a", "b", "c");
    assertThat(settled().rows()).allMatch(row -> row.successes() == 2);
    assertThat(List.of(a, b, c)).allMatch(server -> server.connectionsMade.get() == 1);
  }

  @Test
  void theLastListServesThroughAResolverErrorAnEmptyListAndABadOne() {
    open(ROUND_ROBIN, a.group());
    call();

    resolver.fail(Status.UNAVAILABLE.withDescription("no such name"));
    awaitReason("no such name");
    assertThat(call()).isEqualTo("a");

    resolver.setGroups(List.of());
    awaitReason("no address");
    assertThat(call()).isEqualTo("a");

    resolver.setGroups(List.of(b.group(), c.group(ServerAttributes.WEIGHT, -1)));
    awaitReason("(\"c\") is invalid: weight must be at least 0, but was -1");
    assertThat(call()).isEqualTo("a");
    assertThat(b.connectionsMade).hasValue(0);
  }

  @Test
  void withNoListCallsFailWithTheResolversErrorOrWait() throws Exception {
    open("", new EquivalentAddressGroup[0]);
    assertThat(start(CallOptions.DEFAULT).end().getDescription()).contains("no address");
    resolver.fail(Status.UNAVAILABLE.withDescription("no such name"));
    awaitReason("no such name");
    assertThat(start(CallOptions.DEFAULT).end().getDescription()).contains("no such name");
    Call waiting = start(CallOptions.DEFAULT.withWaitForReady());

    resolver.setGroups(List.of(a.group()));
    assertThat(waiting.reply()).isEqualTo("a");
  }

  @Test
  void aStreamOutlivesItsServersRemovalAndReturn() throws Exception {
    open(ROUND_ROBIN, a.group());
    Call stream = new Call(TestServer.STREAM, CallOptions.DEFAULT);
    assertThat(stream.send().reply()).isEqualTo("a");

    resolver.setGroups(List.of(b.group()));
    awaitState("a", SHUTDOWN);
    assertThat(tally(3)).containsOnlyKeys("b");
    assertThat(stream.send().reply()).isEqualTo("a");

    resolver.setGroups(List.of(a.group()));
    awaitState("b", SHUTDOWN);
    assertThat(call()).isEqualTo("a");
    await("only the stream", () -> router.stats().row("a").inFlight() == 1);
    assertThat(stream.finish().end().isOk()).isTrue();
    assertThat(settled().row("a").successes()).isEqualTo(2);
  }

  @Test
  void aServerKeepsItsIdAtANewAddress() {
    open("", a.group());
    assertThat(call()).isEqualTo("a");

    resolver.setGroups(List.of(b.group(ServerAttributes.ID, "a")));
    await(
        "the new address",
        () -> router.stats().row("a").address().endsWith(":" + b.address().getPort()));
    assertThat(call()).isEqualTo("b");
    assertThat(settled().row("a").successes()).isEqualTo(2);
  }

  @Test
  void ofTwoEntriesWithOneIdTheFirstWins() {
    open(ROUND_ROBIN, a.group(), b.group(ServerAttributes.ID, "a"));

    assertThat(tally(4)).containsOnlyKeys("a");
    assertThat(b.connectionsMade).hasValue(0);
  }

  @Test
  void configChangesUnderLoadLoseNoCallAndNoConnection() throws Exception {
    open(ROUND_ROBIN);
    tally(3); // a server may count its connection after the client does, but before it answers
    CompletableFuture<Map<String, Long>> load = CompletableFuture.supplyAsync(() -> tally(150));
    List<String> configs =
        List.of("", ROUND_ROBIN + ",'outlierDetection':false", "'keyHeader':'k','sticky':true");
    for (int i = 0; !load.isDone(); i++) {
      resolver.setPolicy(policy(configs.get(i % 3)));
      assertThat(call()).isIn("a", "b", "c");
    }
    assertThat(load.get().keySet()).isSubsetOf("a", "b", "c");

    resolver.setPolicy(policy("'childPolicy':'pick_first'"));
    await("the last config", () -> tally(20).size() == 1);
    assertThat(List.of(a, b, c)).allMatch(server -> server.connectionsMade.get() == 1);
  }

  @Test
  void anEjectionOutlivesAChangeOfPolicyButNotOfEjectionSettings() {
    String ejection = "'outlierDetection':{'consecutiveFailures':1},";
    open(ejection + ROUND_ROBIN, a.group(), b.group());
    a.status = Status.INTERNAL;
    tally(2);
    awaitState("a", ConnectivityState.TRANSIENT_FAILURE);

    resolver.setPolicy(policy(ejection + "'childPolicy':'random'"));
    assertThat(tally(20)).containsOnlyKeys("b");
    resolver.setPolicy(policy("'outlierDetection':false"));
    awaitState("a", READY);
  }

  @Test
  void aBadConfigLeavesTheLastOneServing() {
    open(ROUND_ROBIN);
    call();

    resolver.setPolicy(policy("'childPolicy':'no_such_policy'"));
    assertThat(tally(9)).isEqualTo(Map.of("a", 3L, "b", 3L, "c", 3L));
  }

  @Test
  void aBadFirstConfigFailsCallsNamingTheField() throws Exception {
    open("'childPolicy':[{'maglev':{'tableSize':8}}]");

    assertThat(start(CallOptions.DEFAULT).end().getDescription())
        .contains("childPolicy[0].maglev.tableSize");
  }

  @Test
  void anIdleChannelReleasesEverythingAndWakes() {
    open("", a.group());
    call();
    Router<?> first = router;

    channel.enterIdle();
    await("the router to close", () -> first.state() == SHUTDOWN);
    assertThat(call()).isEqualTo("a");
    assertThat(observed).containsExactly("start names", "stop", "start names");
  }

  @Test
  void aCallThatPicksAServerAsItMovesWaits() throws Exception {
    var during = new CompletableFuture<Call>();
    String moved = SubchannelServer.addressOf(b.group());
    Policy first =
        (pool, previous) -> {
          if (pool.all().get(0).server().address().equals(moved) && !during.isDone()) {
            during.complete(start(CallOptions.DEFAULT)); // the last picker still serves
          }
          return request -> pool.available().get(0);
        };
    provider.policies(PolicyRegistry.ofDefaults().with(new Named("first", first)));
    open("'childPolicy':'first'", a.group(), c.group());
    assertThat(call()).isEqualTo("a");

    resolver.setGroups(List.of(b.group(ServerAttributes.ID, "a"), c.group()));
    assertThat(during.get().end().getCode()).isEqualTo(Status.Code.OK);
  }

  @Test
  void channelsThatShareAnAuthorityAreObservedUnderDifferentNames() throws Exception {
    open("", a.group());
    call();
    for (int i = 0; i < 2; i++) {
      try (var second = new TestResolver(policy(""), List.of(b.group()))) {
        ClientCalls.blockingUnaryCall(second.channel, TestServer.UNARY, CallOptions.DEFAULT, "");
      }
    }

    assertThat(observed)
        .containsExactly("start names", "start names#2", "stop", "start names#2", "stop");
  }

  @Test
  void connectionsToRemovedServersAreClosed() {
    open(ROUND_ROBIN, a.group(), b.group());
    tally(2); // so both have counted their connections

    resolver.setGroups(List.of(b.group()));
    await("gRPC to close it, five seconds on", () -> a.connectionsOpen.get() == 0);
    assertThat(a.connectionsMade).hasValue(1);
    assertThat(b.connectionsOpen).hasValue(1);
  }

  private void awaitReason(String text) {
    await(text, () -> router.stats().reason().contains(text));
  }
}
