package org.example.app;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Policy;
import io.fairlead.testkit.PolicyContract;
import org.junit.jupiter.api.Test;

class RandomStartTest extends PolicyContract {
  @Override
  protected Policy policy() {
    return new RandomStart();
  }

  @Test
  void runsOnThePathThatWasAskedFor() {
    assertThat(Policy.class.getModule().isNamed() ? "module" : "class")
        .isEqualTo(System.getProperty("path.kind"));
  }
}
