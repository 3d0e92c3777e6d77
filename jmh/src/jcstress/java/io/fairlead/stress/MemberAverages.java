package io.fairlead.stress;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE_INTERESTING;

import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Request;
import io.fairlead.Server;
import java.time.Duration;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.JJJ_Result;

/**
 * A member's averages use opaque access: a race may lose a sample, but never tears a value or loses
 * a count. Each thread ends a success, of 80 s or 16 s, and then a failure. The results are the
 * latency in nanoseconds, the failure rate in whole failures, and the calls in flight.
 */
@JCStressTest
@Outcome(id = "(72|24)000000000, 2, 0", expect = ACCEPTABLE, desc = "Every sample counts")
@Outcome(
    id = "(72|24|80|16)000000000, [12], 0",
    expect = ACCEPTABLE_INTERESTING,
    desc = "A sample was lost")
@State
public class MemberAverages {
  private final Clock clock = new Clock();
  private final Member member = clock.poolOf("a").all().get(0);
  private final Lease<Server> slow = clock.start(member, Duration.ofSeconds(64));
  private final Lease<Server> quick = clock.start(member, Duration.ofSeconds(16));

  @Actor
  public void first() {
    slow.success();
    member.track(Request.any()).failure();
  }

  @Actor
  public void second() {
    quick.success();
    member.track(Request.any()).failure();
  }

  @Arbiter
  public void read(JJJ_Result result) {
    result.r1 = member.latencyNanos();
    result.r2 = Math.round(member.recentFailureRate() * 16);
    result.r3 = member.inFlight();
  }
}
