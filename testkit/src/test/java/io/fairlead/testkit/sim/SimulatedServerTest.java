package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.sim.SimulatedServer.Answer;
import io.fairlead.testkit.sim.SimulatedServer.Reply;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SimulatedServerTest {
  private static final long MS = 1_000_000;
  private static final ServerModel MODEL = ServerModel.of(1, ServiceTime.constant(ofMillis(10)));

  private final SplittableRandom random = new SplittableRandom(1);

  @Test
  void callsQueueBehindTheWorkersUpToTheLimit() {
    SimulatedServer server = start(MODEL.withQueueLimit(1).withDistance(ofMillis(4)));
    assertThat(call(server, 0)).isEqualTo(success(14));
    assertThat(call(server, 1)).isEqualTo(success(24));
    assertThat(call(server, 9)).isEqualTo(new Answer(13 * MS, Reply.FAILURE));
    assertThat(call(server, 10)).isEqualTo(success(34));
  }

  @Test
  void aFaultCoversItsStartButNotItsEnd() {
    SimulatedServer server =
        start(MODEL.withFault(Fault.failing(1, ofMillis(3)).between(ofMillis(20), ofMillis(40))));
    assertThat(call(server, 19)).isEqualTo(success(29));
    assertThat(call(server, 20)).isEqualTo(new Answer(23 * MS, Reply.FAILURE));
    assertThat(call(server, 40)).isEqualTo(success(50));
  }

  @Test
  void slowFaultsMultiply() {
    SimulatedServer server =
        start(MODEL.withFault(Fault.slow(2)).withFault(Fault.slow(3).from(ofMillis(100))));
    assertThat(call(server, 0)).isEqualTo(success(20));
    assertThat(call(server, 100)).isEqualTo(success(160));
  }

  @Test
  void pausesStopWorkUnderWayAndRepeat() {
    Fault pause = Fault.paused().between(ofMillis(5), ofMillis(25)).every(ofMillis(100));
    Fault overlapping = Fault.paused().between(ofMillis(210), ofMillis(240));
    SimulatedServer server = start(MODEL.withFault(pause).withFault(overlapping));
    assertThat(call(server, 0)).isEqualTo(success(30));
    assertThat(call(server, 50)).isEqualTo(success(60));
    assertThat(call(server, 110)).isEqualTo(success(135));
    assertThat(call(server, 200)).isEqualTo(success(245));
  }

  @Test
  void anEndlessPauseAndABlackHoleAnswerNobody() {
    assertThat(call(start(MODEL.withFault(Fault.paused())), 0).time()).isEqualTo(1000 * MS);
    assertThat(call(start(MODEL.withFault(Fault.blackHole())), 0).time()).isEqualTo(Fault.NEVER);
  }

  @Test
  void failingFaultsAreIndependent() {
    Fault half = Fault.failing(0.5, Duration.ZERO);
    SimulatedServer server = start(MODEL.withFault(half).withFault(half));
    assertThat(IntStream.range(0, 10_000).filter(i -> call(server, 0).success()).count())
        .isBetween(2300L, 2700L);
  }

  @Test
  void aFullQueueCanSayOverloaded() {
    SimulatedServer server = start(MODEL.withOverloadLimit(0));
    assertThat(call(server, 0)).isEqualTo(success(10));
    assertThat(call(server, 1)).isEqualTo(new Answer(MS, Reply.OVERLOADED));
  }

  @Test
  void onlyCallsWarmAColdServerAndEachRestartCoolsIt() {
    Fault cold = Fault.cold(3, 2).between(ofMillis(100), ofMillis(600)).every(ofMillis(600));
    SimulatedServer server = start(MODEL.withFault(cold));
    assertThat(call(server, 0)).isEqualTo(success(10));
    assertThat(call(server, 100)).isEqualTo(success(130));
    assertThat(call(server, 400)).isEqualTo(success(430));
    assertThat(call(server, 500)).isEqualTo(success(510));
    assertThat(call(server, 700)).isEqualTo(success(730));
  }

  @Test
  void aCacheCoolsWhileUnusedAndWarmsWithCalls() {
    SimulatedServer server = start(MODEL.withCache(3, 1, ofMillis(100)));
    assertThat(call(server, 0)).isEqualTo(success(10));
    assertThat(call(server, 100).time() / MS).isEqualTo(122); // 10 + 20 * (1 - 1 / e)
    assertThat(call(server, 800).time() / MS).isEqualTo(829);
    assertThat(call(server, 830).time() / MS).isEqualTo(845);
  }

  @Test
  void aShareOfCallsIsLost() {
    SimulatedServer server = start(MODEL.withFault(Fault.losing(0.1)));
    assertThat(IntStream.range(0, 10_000).filter(i -> call(server, 0).time() == Fault.NEVER))
        .hasSizeBetween(900, 1100);
  }

  @Test
  void aStreamBreaksWhenItsServerStartsToFail() {
    SimulatedServer server =
        start(MODEL.withFault(Fault.failing(0.5, ofMillis(1)).from(ofMillis(50))));
    assertThat(server.stream(0, 40 * MS, MS, 0)).isEqualTo(success(40));
    assertThat(server.stream(0, 60 * MS, MS, 0)).isEqualTo(new Answer(50 * MS, Reply.FAILURE));
    assertThat(server.stream(50 * MS, 9 * MS, MS, 0)).isEqualTo(new Answer(51 * MS, Reply.FAILURE));
    assertThat(server.stream(50 * MS, 9 * MS, MS, 0.9)).isEqualTo(success(59));
  }

  @Test
  void isListedAsItsModelSays() {
    SimulatedServer server = start(MODEL.withWeight(3).withZone("east").withPriority(2));
    assertThat(List.of(server.id(), server.weight(), server.zone(), server.priority()))
        .isEqualTo(List.of("s7", 3, "east", 2));
  }

  private static SimulatedServer start(ServerModel model) {
    return new SimulatedServer(7, model, 1000 * MS);
  }

  private Answer call(SimulatedServer server, long millis) {
    return server.call(millis * MS, 1, random);
  }

  private static Answer success(long millis) {
    return new Answer(millis * MS, Reply.SUCCESS);
  }
}
