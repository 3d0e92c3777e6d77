package io.fairlead.picker;

import static io.fairlead.testkit.TestServers.weighted;

import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Randomness;
import io.fairlead.testkit.FakeTime;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;
import org.jetbrains.lincheck.datastructures.Operation;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Racing picks take their turns one after another, and none waits for another. */
@Tag("slow")
final class CursorLincheckTest {
  @ParameterizedTest
  @ValueSource(classes = {Plain.class, Weighted.class, Golden.class, Striped.class})
  void isLinearizableAndTakesNoLock(Class<?> subject) {
    new ModelCheckingOptions()
        .iterations(1)
        .invocationsPerIteration(200)
        .threads(2)
        .actorsPerThread(3)
        .actorsBefore(1)
        .actorsAfter(2)
        .checkObstructionFreedom(true)
        .check(subject);
  }

  private static Picker build(Policy policy, int... weights) {
    return policy.build(
        Pool.of(weighted(weights), new FakeTime(), Randomness.seeded(1), delay -> {}), null);
  }

  public abstract static class Cursor {
    private final Picker picker;

    Cursor(Picker picker) {
      this.picker = picker;
    }

    @Operation
    public String pick() {
      return picker.pick(Request.any()).id();
    }
  }

  public static final class Plain extends Cursor {
    public Plain() {
      super(build(Policies.roundRobin(), 1, 1, 1));
    }
  }

  public static final class Weighted extends Cursor {
    public Weighted() {
      super(build(Policies.weightedRoundRobin(), 2, 1, 1));
    }
  }

  public static final class Golden extends Cursor {
    public Golden() {
      super(build(Policies.weightedRoundRobin(), 1_000_000, 1_000_001, 1_000_002));
    }
  }

  /** Stripes have no common order, so only progress is checked here. */
  public static final class Striped {
    private final Picker picker = build(Policies.stripedRoundRobin(), 1, 1, 1);

    @Operation
    public boolean pick() {
      return picker.pick(Request.any()) != null;
    }
  }
}
