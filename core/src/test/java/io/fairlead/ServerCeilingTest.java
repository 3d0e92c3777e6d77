package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ServerCeilingTest extends PartsFixture {
  private final ServerCeiling ceiling = new ServerCeiling(time);

  private int room(boolean retry) {
    for (int open = 0; open < 100; open++) {
      ceiling.open.set(open);
      if (ceiling.isReached(retry, time)) {
        return open;
      }
    }
    return 100;
  }

  private int successesToRise() {
    int before = room(/* retry= */ false);
    int successes = 0;
    for (; room(/* retry= */ false) == before && successes < 1000; successes++) {
      ceiling.onSuccess(before);
    }
    return successes;
  }

  @Test
  void aRefusalSetsTheCeilingForTenSeconds() {
    ceiling.onOverloaded(4, time.nanos);
    time.pass(10_000);
    assertThat(room(/* retry= */ false)).isEqualTo(4);
    time.pass(1);
    assertThat(room(/* retry= */ false)).isEqualTo(100);
  }

  @Test
  void aRetryDoesNotTestANewLevel() {
    ceiling.onOverloaded(4, time.nanos);
    assertThat(room(/* retry= */ true)).isEqualTo(4);
    successesToRise();
    assertThat(room(/* retry= */ true)).isEqualTo(4);
    successesToRise();
    assertThat(room(/* retry= */ true)).isEqualTo(5);
  }

  @Test
  void itRisesFasterAsLevelsHold() {
    ceiling.onOverloaded(4, time.nanos);
    assertThat(successesToRise()).isBetween(10, 11);
    assertThat(successesToRise()).isBetween(9, 11);
    assertThat(successesToRise()).isBetween(4, 6);
  }

  @ParameterizedTest
  @CsvSource({"4, 20", "3, 10"})
  void itRisesMoreSlowlyIfTheSameLevelIsRefusedAgain(int again, int successes) {
    ceiling.onOverloaded(4, time.nanos);
    ceiling.onOverloaded(again, time.nanos);
    assertThat(successesToRise()).isBetween(successes, successes + 1);
  }

  @ParameterizedTest
  @CsvSource({"2, 8", "3, 9"})
  void onlyAServerThatIsHalfFullRaisesIt(int stillOpen, int after) {
    ceiling.onOverloaded(8, time.nanos);
    times(11, () -> ceiling.onSuccess(stillOpen));
    assertThat(room(/* retry= */ false)).isEqualTo(after);
  }
}
