package io.fairlead.grpc;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Stats;
import io.fairlead.grpc.SubchannelWatch.Phase;
import io.fairlead.picker.Policies;
import io.fairlead.testkit.TestServers;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.EquivalentAddressGroup;
import io.grpc.Status;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which servers a channel connects to. */
class ConnectionsTest extends ChannelFixture {

  /** Returns {@code count} servers that are all really {@code server}. */
  private static Stream<EquivalentAddressGroup> copiesOf(
      TestServer server, int count, int priority) {
    return IntStream.range(0, count)
        .mapToObj(
            i ->
                new EquivalentAddressGroup(
                    server.address(),
                    Attributes.newBuilder()
                        .set(ServerAttributes.ID, server.name + i)
                        .set(ServerAttributes.PRIORITY, priority)
                        .set(ServerAttributes.METADATA, Map.of("v", i < 2 ? "new" : "old"))
                        .build()));
  }

  private void open(String fields, Stream<EquivalentAddressGroup> groups) {
    open(fields, groups.toArray(EquivalentAddressGroup[]::new));
  }

  private List<String> idsIn(Phase phase) {
    return router.stats().rows().stream()
        .filter(row -> ((SubchannelServer) row.server()).link().phase() == phase)
        .map(Stats.Row::id)
        .toList();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      value = {
        "'pick_first' | 1",
        "{'pick_first':{'shuffleAddressList':true}} | 1",
        "{'random_subsetting_experimental':{'subsetSize':3,'childPolicy':'round_robin'}} | 3",
        "{'priority':{'childPolicy':{'random_subsetting':{'subsetSize':3,'childPolicy':'adaptive'}}}} | 3",
        "{'where':{'key':'v','value':'new','childPolicy':'round_robin'}} | 2",
        "'round_robin' | 12"
      })
  void onlyTheServersThatThePolicyUsesAreConnected(String policy, int connections) {
    open("'childPolicy':" + policy, copiesOf(a, 12, 0));

    assertThat(tally(24)).containsOnlyKeys("a");
    assertThat(settled().rows()).filteredOn(Stats.Row::initialized).hasSize(connections);
    assertThat(a.connectionsMade).hasValue(connections);
    assertThat(settled().rows()).allMatch(row -> row.initialized() || !row.why().isEmpty());
  }

  @Test
  void aSubsetIsTheOneThatAnyBalancerWouldChoose() {
    open(
        "'childPolicy':{'random_subsetting':{'subsetSize':3,'clientId':'me','childPolicy':'round_robin'}}",
        copiesOf(a, 12, 0));
    call();
    try (Balancer<Endpoint> reference =
        Balancer.builder(Policies.subset(3, "me", Policies.roundRobin())).build()) {
      reference.update(
          TestServers.servers(
              copiesOf(a, 12, 0)
                  .map(it -> it.getAttributes().get(ServerAttributes.ID))
                  .toArray(String[]::new)));

      assertThat(idsIn(Phase.READY))
          .containsExactlyInAnyOrderElementsOf(
              Stream.generate(() -> reference.pick().id()).limit(3).toList());
    }
  }

  @Test
  void aServerThatTakesNoNewCallsIsNotConnectedUntilItDoes() {
    open(
        ROUND_ROBIN,
        a.group(),
        b.group(ServerAttributes.WEIGHT, 0),
        c.group(ServerAttributes.DRAINING, true));
    assertThat(tally(3)).containsOnlyKeys("a");
    assertThat(idsIn(Phase.UNOPENED)).containsExactlyInAnyOrder("b", "c");

    resolver.setGroups(List.of(a.group(), b.group()));
    await("a call to b", () -> call().equals("b"));
  }

  @Test
  void pickFirstMovesDownTheListAndLetsARecoveredServerGo() throws Exception {
    a.close();
    open("'childPolicy':'pick_first'");
    assertThat(call()).isEqualTo("b");
    assertThat(c.connectionsMade).hasValue(0);

    a.start();
    awaitReconnected(a);
    await(
        "the spare connection to be let go",
        () -> {
          assertThat(call()).isEqualTo("b");
          time.advance(Duration.ofSeconds(10));
          return idsIn(Phase.UNOPENED).contains("a");
        });

    b.close();
    awaitState("b", TRANSIENT_FAILURE);
    assertThat(call()).isEqualTo("a");
    assertThat(c.connectionsMade).hasValue(0);
  }

  @Test
  void anEjectedServerIsReplaced() {
    open("'childPolicy':'pick_first'");
    a.status = Status.INTERNAL;

    assertThat(tally(8)).isEqualTo(Map.of("INTERNAL", 5L, "b", 3L));
  }

  @Test
  void aServerThatNeverShakesHandsIsPassedOverAfterTwoSeconds() throws Exception {
    try (var silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      open(
          "'outlierDetection':false,'initialConnectWait':'0s','childPolicy':'pick_first'",
          new EquivalentAddressGroup(
              new InetSocketAddress(silent.getInetAddress(), silent.getLocalPort())),
          a.group());
      Call first = start(CallOptions.DEFAULT);
      await("the wait to start", () -> time.pendingTimers() == 1);
      assertThat(channel.getState(false)).isEqualTo(io.grpc.ConnectivityState.CONNECTING);

      time.advance(Duration.ofSeconds(2));
      assertThat(first.reply()).isEqualTo("a");
    }
  }

  @Test
  void whenAllAreDownCallsFailWithTheCause() throws Exception {
    a.close();
    open("'childPolicy':'pick_first'", copiesOf(a, 20, 0));

    assertThat(start(CallOptions.DEFAULT).end().getDescription()).contains("refused");
    await(
        "the channel to fail",
        () -> channel.getState(false) == io.grpc.ConnectivityState.TRANSIENT_FAILURE);
  }

  @Test
  void unconnectedServersCountAsTheirTiersCapacity() throws Exception {
    var first =
        new EquivalentAddressGroup(
            c.address(), Attributes.newBuilder().set(ServerAttributes.ID, "c").build());
    open(
        "'childPolicy':{'priority':{'childPolicy':'pick_first'}}",
        Stream.concat(Stream.of(first), Stream.concat(copiesOf(a, 5, 0), copiesOf(b, 2, 1))));
    assertThat(call()).isEqualTo("c");
    c.close();
    awaitState("c", TRANSIENT_FAILURE);

    assertThat(tally(30)).containsOnlyKeys("a");
    assertThat(b.connectionsMade).hasValue(0);
  }

  @Test
  void aNewPolicyThatUsesEveryServerConnectsToThem() {
    open("'childPolicy':'pick_first'");
    call();

    resolver.setPolicy(policy(ROUND_ROBIN));
    awaitState("b", READY);
    awaitState("c", READY);
    await("calls to all", () -> tally(3).size() == 3);
    assertThat(a.connectionsMade).hasValue(1);
  }
}
