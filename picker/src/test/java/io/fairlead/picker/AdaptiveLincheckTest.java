package io.fairlead.picker;

import static io.fairlead.testkit.TestServers.servers;

import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.jetbrains.kotlinx.lincheck.Actor;
import org.jetbrains.kotlinx.lincheck.execution.ExecutionScenario;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** The adaptive policy's estimates are plain fields, which no race may leave wild. */
@Tag("slow")
final class AdaptiveLincheckTest {
  @Test
  void loadStillDecidesAfterTheFirstAnswersRace() throws NoSuchMethodException {
    new ModelCheckingOptions()
        .iterations(0)
        .invocationsPerIteration(400)
        .addCustomScenario(
            new ExecutionScenario(
                List.of(),
                List.of(List.of(step("answerSlowly")), List.of(step("answerQuickly"))),
                List.of(step("loadDecides")),
                null))
        .check(FirstAnswers.class);
  }

  private static Actor step(String name) throws NoSuchMethodException {
    return new Actor(FirstAnswers.class.getMethod(name), List.of());
  }

  public static final class FirstAnswers {
    private final FakeTime time = new FakeTime();
    private final Pool pool = Pool.of(servers(2), time, Randomness.seeded(1), delay -> {});
    private final Picker picker = pool.pickerFor(Policies.adaptive(), null);
    private final Lease<Server> slow = start();
    private final Lease<Server> quick = start();

    private Lease<Server> start() {
      Lease<Server> lease = pool.all().get(0).track(Request.any());
      time.advance(Duration.ofMillis(1));
      return lease;
    }

    @Operation
    public void answerSlowly() {
      slow.success();
    }

    @Operation
    public void answerQuickly() {
      quick.success();
    }

    @Operation
    public boolean loadDecides() {
      boolean avoided = true;
      for (Member busy : pool.all()) {
        List<Lease<Server>> held =
            Stream.generate(() -> busy.track(Request.any())).limit(20).toList();
        for (int i = 0; i < 4; i++) {
          avoided &= !busy.equals(picker.pick(Request.any()));
        }
        held.forEach(Lease::cancel);
      }
      return avoided;
    }
  }
}
