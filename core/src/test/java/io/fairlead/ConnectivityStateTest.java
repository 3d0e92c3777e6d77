package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ConnectivityStateTest {
  @ParameterizedTest
  @CsvSource({
    "TRANSIENT_FAILURE CONNECTING READY IDLE, READY",
    "CONNECTING IDLE TRANSIENT_FAILURE, CONNECTING",
    "IDLE CONNECTING, CONNECTING",
    "TRANSIENT_FAILURE IDLE SHUTDOWN, IDLE",
    "SHUTDOWN, TRANSIENT_FAILURE"
  })
  void aggregatesToTheBestPart(String parts, ConnectivityState whole) {
    assertThat(
            ConnectivityState.aggregate(
                Stream.of(parts.split(" ")).map(ConnectivityState::valueOf).toList()))
        .isEqualTo(whole);
  }

  @Test
  void noPartsIsAFailure() {
    assertThat(ConnectivityState.aggregate(List.of()))
        .isEqualTo(ConnectivityState.TRANSIENT_FAILURE);
  }
}
