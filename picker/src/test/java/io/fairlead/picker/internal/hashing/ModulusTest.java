package io.fairlead.picker.internal.hashing;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.SplittableRandom;
import java.util.stream.LongStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class ModulusTest {
  @ParameterizedTest
  @ValueSource(ints = {2, 3, 7, 65_537, 5_000_011})
  void agreesWithDivision(int divisor) {
    long inverse = Modulus.inverse(divisor);
    LongStream edges =
        LongStream.of(0, divisor, Long.MAX_VALUE, inverse * divisor)
            .flatMap(edge -> LongStream.rangeClosed(-2, 2).map(offset -> edge + offset));
    LongStream.concat(edges, new SplittableRandom(divisor).longs(10_000))
        .forEach(
            value ->
                assertThat(Modulus.remainder(value, divisor, inverse))
                    .isEqualTo(Long.remainderUnsigned(value, divisor)));
  }
}
