package io.fairlead.picker;

import io.fairlead.Policy;
import io.fairlead.testkit.PolicyContract;
import java.time.Duration;
import org.junit.jupiter.api.Nested;

/** The adaptive policy keeps the contract, alone and under combinators. */
final class AdaptiveContractTest extends PolicyContract {
  @Override
  protected Policy policy() {
    return Policies.adaptive();
  }

  @Override
  protected boolean followsWeights() {
    return true;
  }

  @Nested
  final class UnderCombinators extends PolicyContract {
    @Override
    protected Policy policy() {
      return Policies.priority(Policies.slowStart(Duration.ofSeconds(1), Policies.adaptive()));
    }
  }
}
