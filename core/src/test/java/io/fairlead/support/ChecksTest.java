package io.fairlead.support;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

final class ChecksTest {
  @ParameterizedTest
  @CsvSource({"0x7f, 1", "0x80, 2", "0x7ff, 2", "0x800, 3", "0x10000, 4"})
  void aKeyMayHave4096BytesOfUtf8(String point, int bytes) {
    String longest =
        Character.toString(Integer.decode(point)).repeat(4096 / bytes) + "k".repeat(4096 % bytes);
    assertThat(Checks.key(longest)).isEqualTo(longest);
    assertThatThrownBy(() -> Checks.key(longest + "k")).hasMessageContaining("at most 4096 bytes");
  }

  @Test
  void aKeyWithHalfASurrogatePairIsRefused() {
    assertThatThrownBy(() -> Checks.key("k" + (char) 0xd800)).hasMessageEndingWith("at index 1");
  }

  @Test
  void boundsAreInclusive() {
    assertThat(
            List.of(
                Checks.inRange("n", 1, 1, 2),
                Checks.inRange("n", 2, 1, 2),
                Checks.atLeast("n", 3, 3)))
        .containsExactly(1, 2, 3);
    assertThat(List.of(Checks.inRange("x", 1.0, 1, 2), Checks.inRange("x", 2.0, 1, 2)))
        .containsExactly(1.0, 2.0);
    assertThat(Checks.notNegative("d", Duration.ZERO)).isZero();
    assertThat(Checks.positive("d", Duration.ofDays(36_500))).hasDays(36_500);
  }

  @Test
  void errorsNameTheValueAndWhatIsAllowed() {
    assertThatThrownBy(() -> Checks.inRange("n", 3, 1, 2))
        .hasMessage("n must be from 1 to 2, but was 3");
    assertThatThrownBy(() -> Checks.inRange("x", Double.NaN, 0, 1))
        .hasMessage("x must be from 0.0 to 1.0, but was NaN");
    assertThatThrownBy(() -> Checks.inRange("x", Double.POSITIVE_INFINITY, 0, Double.MAX_VALUE))
        .hasMessage("x must be finite and at least 0.0, but was Infinity");
    assertThatThrownBy(() -> Checks.positive("d", Duration.ZERO))
        .hasMessageContaining("above zero");
    assertThatThrownBy(() -> Checks.positive("d", Duration.ofDays(36_501)))
        .hasMessageContaining("100 years");
    assertThatThrownBy(() -> Checks.notNegative("d", Duration.ofNanos(-1)))
        .hasMessageContaining("from zero");
  }

  @Test
  void quotedTextCannotForgeALogLineOrFloodOne() {
    assertThat(Checks.quote("é\n\u001b\u2028\u202e"))
        .isEqualTo("\"é\\u000a\\u001b\\u2028\\u202e\"");
    assertThat(Checks.quote("x".repeat(200))).hasSize(202);
    assertThat(Checks.quote("x".repeat(201))).endsWith("x\"... (201 chars)");
  }
}
