package io.fairlead.checks;

import static org.assertj.core.api.Assertions.assertThatCode;

import io.fairlead.checks.released.FirstReleaseProgram;
import org.junit.jupiter.api.Test;

class ReleasedApiTest {
  @Test
  void aProgramWrittenForTheFirstReleaseStillWorks() {
    assertThatCode(() -> FirstReleaseProgram.main(new String[0])).doesNotThrowAnyException();
  }
}
