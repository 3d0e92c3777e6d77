package io.fairlead.stress;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.picker.Policies;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZZ_Result;

/**
 * The adaptive policy's estimates are plain fields. However their first writes race with each other
 * and with picks, no cost may be left so wild that the policy is deaf to load.
 */
@JCStressTest
@Outcome(
    id = "true, true, true",
    expect = ACCEPTABLE,
    desc = "Picks succeed, and load still decides")
@State
public class AdaptiveEstimates {
  private static final int CALLS = 20;

  private final Clock clock = new Clock();
  private final Pool pool = clock.poolOf("a", "b");
  private final Picker picker = pool.pickerFor(Policies.adaptive(), null);
  private final Member member = pool.all().get(0);
  private final Lease<Server> slow = clock.start(member, Duration.ofMillis(1));
  private final Lease<Server> quick = clock.start(member, Duration.ofMillis(1));

  @Actor
  public void first(ZZZ_Result result) {
    slow.success();
    result.r1 = picker.pick(Request.any()) != null;
  }

  @Actor
  public void second(ZZZ_Result result) {
    result.r2 = picker.pick(Request.any()) != null;
    quick.success();
  }

  @Arbiter
  public void loadDecides(ZZZ_Result result) {
    result.r3 = true;
    for (Member busy : pool.all()) {
      List<Lease<Server>> held =
          Stream.generate(() -> busy.track(Request.any())).limit(CALLS).toList();
      for (int i = 0; i < 4; i++) {
        result.r3 &= !busy.equals(picker.pick(Request.any()));
      }
      held.forEach(Lease::cancel);
    }
  }
}
