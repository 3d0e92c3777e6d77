package io.fairlead.stress;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** A snapshot caches its diagnosis in a plain field, which racing threads must both see whole. */
@JCStressTest
@Outcome(
    id = "no server list has arrived, no server list has arrived",
    expect = ACCEPTABLE,
    desc = "Both see the text")
@State
public class CachedDiagnosis {
  private final Balancer<Endpoint> balancer = Balancer.builder(Policies.random()).build();

  @Actor
  public void first(LL_Result result) {
    result.r1 = balancer.stats().reason();
  }

  @Actor
  public void second(LL_Result result) {
    result.r2 = balancer.stats().reason();
  }
}
