package io.fairlead.support;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.util.Random;
import net.openhft.hashing.LongHashFunction;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

final class Xxh64Test {
  private final Random random = new Random(1);

  @ParameterizedTest
  @ValueSource(longs = {0, 1, -0x123456789abcdefL})
  void agreesWithAnIndependentLibrary(long seed) {
    LongHashFunction reference = LongHashFunction.xx(seed);
    for (int length = 0; length <= 1000; length++) {
      // ASCII, Latin-1, the basic plane with its lone surrogates, and all planes.
      for (int bound : new int[] {0x80, 0x81, 0x100, 0x1000, 0x10000, 0x110000}) {
        String text = new String(random.ints(length, 0, bound).toArray(), 0, length);
        assertThat(Xxh64.hash(text, seed)).isEqualTo(reference.hashBytes(text.getBytes(UTF_8)));
      }
      long value = random.nextLong();
      assertThat(Xxh64.hash(value, seed)).isEqualTo(reference.hashLong(value));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"live/stream", "café", "直播/a key that is longer than a stripe/😀\ud800"})
  void allocatesNothing(String text) {
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    int hashes = 2000;
    long expected = Xxh64.hash(text, 0) * hashes;
    long before = threads.getCurrentThreadAllocatedBytes();
    long sum = 0;
    for (int i = 0; i < hashes; i++) {
      sum += Xxh64.hash(text, 0);
    }
    long allocated = threads.getCurrentThreadAllocatedBytes() - before;
    assertThat(allocated).isLessThan(hashes);
    assertThat(sum).isEqualTo(expected);
  }
}
