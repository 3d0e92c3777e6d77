package io.fairlead.testkit.sim;

import static java.time.Duration.ofMillis;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.sim.SimulatedServer.Answer;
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
    assertThat(call(server, 9)).isEqualTo(new Answer(13 * MS, false));
    assertThat(call(server, 10)).isEqualTo(success(34));
  }

  @Test
  void aFaultCoversItsStartButNotItsEnd() {
    SimulatedServer server =
        start(MODEL.withFault(Fault.failing(1, ofMillis(3)).between(ofMillis(20), ofMillis(40))));
    assertThat(call(server, 19)).isEqualTo(success(29));
    assertThat(call(server, 20)).isEqualTo(new Answer(23 * MS, false));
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
  void isListedAsItsModelSays() {
    SimulatedServer server = start(MODEL.withWeight(3).withZone("east").withPriority(2));
    assertThat(List.of(server.id(), server.weight(), server.zone(), server.priority()))
        .isEqualTo(List.of("s7", 3, "east", 2));
  }

  private static SimulatedServer start(ServerModel model) {
    return new SimulatedServer(7, model, 1000 * MS);
  }

  private Answer call(SimulatedServer server, long millis) {
    return server.call(millis * MS, random);
  }

  private static Answer success(long millis) {
    return new Answer(millis * MS, true);
  }
}
