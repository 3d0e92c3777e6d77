package io.fairlead.picker;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import java.util.List;
import java.util.Random;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** To fuzz at length, set the property {@code fuzz.rounds}, and {@code fuzz.seed} for new texts. */
class ConfigScalarsTest {
  private static final PolicyRegistry REGISTRY = PolicyRegistry.ofDefaults();
  private static final int ROUNDS = Integer.getInteger("fuzz.rounds", 800);
  private static final List<Function<Config, Object>> READERS =
      List.of(Config::asDuration, Config::asInt, Config::asDouble, Config::asBoolean);
  private static final List<String> PIECES =
      List.of(
          "0",
          "1",
          "7",
          "30",
          "36500",
          "2147483648",
          "9".repeat(39),
          ".",
          ",",
          "-",
          "+",
          " ",
          "e",
          "E",
          "e99",
          "e-999",
          "e308",
          "P",
          "T",
          "PT",
          "ns",
          "us",
          "µs",
          "μs",
          "ms",
          "s",
          "m",
          "M",
          "h",
          "d",
          "D",
          "min",
          "seconds",
          "true",
          "FALSE",
          "\n",
          "\0",
          "٣",
          "İ",
          "\ud83d",
          "_");

  private final Random random = new Random(Long.getLong("fuzz.seed", 1));

  private static Config value(Object raw) {
    return Config.of(raw, REGISTRY);
  }

  @ParameterizedTest
  @CsvSource({
    "PT10S, 10000", "pt0.25s, 250", "P1DT1M, 86460000", "1m30s, 90000", "1h 2m 3s 4ms, 3723004",
    "5min, 300000", "5 Minutes, 300000", "1.5 hours, 5400000", "30sec, 30000", "2 days, 172800000",
    "3000μs, 3"
  })
  void readsDurationsAsOtherToolsWriteThem(String text, long millis) {
    assertThat(value(text).asDuration()).isEqualTo(Duration.ofMillis(millis));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "P1M", "PT", "PT-1S", "PT1M-1S", "P36501D", "1m30", "30s1m", "1m30m", "1m-5s", "1:30",
        "1 month", "s"
      })
  void refusesDurationsThatWouldBeGuesses(String text) {
    assertThatThrownBy(() -> value(text).asDuration())
        .isInstanceOf(ConfigException.class)
        .hasMessageContainingAll("expected a duration", "1m30s", '"' + text + '"');
  }

  @Test
  void anyTextGivesAClearErrorOrAValueThatSurvivesPrinting() {
    int values = 0;
    for (int round = 0; round < ROUNDS; round++) {
      var text = new StringBuilder();
      for (int pieces = 1 + random.nextInt(1 + random.nextInt(9)); pieces > 0; pieces--) {
        text.append(PIECES.get(random.nextInt(random.nextInt(3) == 0 ? 5 : PIECES.size())));
      }
      for (Function<Config, Object> reader : READERS) {
        Object read;
        try {
          read = reader.apply(value(text.toString()));
        } catch (ConfigException e) {
          assertThat(e.getMessage())
              .startsWith("expected ")
              .contains("found \"")
              .doesNotContain("\n");
          continue;
        }
        values++;
        assertThat(reader.apply(value(read.toString()))).as("from %s", text).isEqualTo(read);
      }
    }
    assertThat(values).isBetween(ROUNDS / 10, 2 * ROUNDS);
  }

  @Test
  void everyValueIsReadBackFromEachOfItsSpellings() {
    for (int round = 0; round < ROUNDS; round++) {
      Duration time =
          Duration.ofNanos(
              random.nextLong(Duration.ofDays(36_500).toNanos()) >> random.nextInt(62));
      String parts =
          time.toHours()
              + "h"
              + time.toMinutesPart()
              + "m"
              + time.toSecondsPart()
              + "s"
              + time.toNanosPart()
              + "ns";
      for (String text : List.of(time.toString(), time.toNanos() + "ns", parts)) {
        assertThat(value(text).asDuration()).isEqualTo(time);
      }
      int whole = random.nextInt();
      assertThat(value(Integer.toString(whole)).asInt()).isEqualTo(whole);
      double number = Double.longBitsToDouble(random.nextLong());
      if (Double.isFinite(number)) {
        assertThat(value(Double.toString(number)).asDouble()).isEqualTo(number);
      }
    }
  }
}
