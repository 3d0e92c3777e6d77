package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class KeyHashTest {
  private static final int KEYS = 1 << 14;

  static Stream<IntFunction<String>> awkwardKeys() {
    return Stream.of(
        i ->
            IntStream.range(0, 14)
                .mapToObj(bit -> (i >> bit & 1) == 0 ? "Aa" : "BB")
                .collect(Collectors.joining()),
        i -> "user-" + i,
        i -> i + "/live/stream",
        i -> "\0".repeat(i % 128) + (char) ((i / 128) << 8));
  }

  @ParameterizedTest
  @MethodSource("awkwardKeys")
  void fillsNoBucketFarAboveTheMean(IntFunction<String> keys) {
    for (int seed = 0; seed < 5; seed++) {
      var hash = new KeyHash(seed);
      var buckets = new int[KEYS];
      IntStream.range(0, KEYS).forEach(i -> buckets[hash.of(keys.apply(i)) & (KEYS - 1)]++);
      assertThat(Arrays.stream(buckets).max().orElseThrow()).isLessThan(12);
    }
  }

  @Test
  void dependsOnTheSeed() {
    assertThat(new KeyHash(1).of("key")).isNotEqualTo(new KeyHash(2).of("key"));
  }
}
