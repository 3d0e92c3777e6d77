package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RetryAfterTest {
  @ParameterizedTest
  @CsvSource({
    "' 7 ', 7",
    "99999999999999999999999999, 86400",
    "-1, 0",
    "'', 0",
    "soon, 0",
    "'Thu, 01 Jan 1970 00:00:09 GMT', 9"
  })
  void readsSecondsAndDatesAndNothingElse(String header, long seconds) {
    assertThat(RetryAfter.parse(header, Instant.EPOCH)).hasSeconds(seconds);
  }
}
