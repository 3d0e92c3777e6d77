package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import io.fairlead.Request;
import io.fairlead.StickyIndex;
import io.fairlead.testkit.FakeTime;
import java.lang.management.ManagementFactory;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.openjdk.jol.info.GraphStats;

class FootprintTest {
  private static final List<String> KEYS =
      IntStream.range(0, 50_000).mapToObj(i -> "直播/" + i).toList();

  /** Returns the bytes that {@code index} holds beyond the given keys. */
  private static long weigh(StickyIndex index, List<String> keys) {
    return GraphStats.parseInstance(index).totalSize()
        - GraphStats.parseInstance(keys.toArray()).totalSize();
  }

  private static StickyIndex filled(MemoryStickyIndex.Builder builder, int pins) {
    StickyIndex index = builder.time(new FakeTime()).seed(1).build();
    KEYS.subList(0, pins).forEach(key -> index.claim(key, "a"));
    return index;
  }

  @ParameterizedTest
  @ValueSource(ints = {12_288, 12_289}) // the table at its fullest, and just after it doubles
  void pinTakesAtMost64Bytes(int pins) {
    double bytes =
        weigh(filled(MemoryStickyIndex.builder(), pins), KEYS.subList(0, pins)) / (double) pins;
    System.out.printf("%d pins: %.1f bytes each%n", pins, bytes);
    assertThat(bytes).isBetween(24.0, 64.0);
  }

  @Test
  void staysFlatUnderChurn() {
    StickyIndex index = filled(MemoryStickyIndex.builder().maxKeys(1000), KEYS.size());
    long bytes = weigh(index, KEYS.stream().filter(key -> index.get(key) != null).toList());
    assertThat(bytes).isBetween(24 * 1000L, 64 * 1000L);
  }

  @Test
  void isSmallWhileNearlyEmpty() {
    StickyIndex index = filled(MemoryStickyIndex.builder(), 50_000);
    KEYS.subList(3, 50_000).forEach(index::clear);
    assertThat(weigh(index, KEYS.subList(0, 3))).isLessThan(4096);
  }

  @Test
  void hitAllocatesNothing() {
    var index = MemoryStickyIndex.builder().idleTime(Duration.ofHours(1)).build();
    var router = StickyRouter.of(new Fleet().balancer, index);
    Request[] requests = KEYS.stream().limit(20_000).map(Request::of).toArray(Request[]::new);
    Stream.of(requests).forEach(router::pick);
    Stream.of(requests).forEach(router::pick);
    var threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long before = threads.getCurrentThreadAllocatedBytes();
    for (Request request : requests) {
      router.pick(request);
    }
    assertThat(threads.getCurrentThreadAllocatedBytes() - before).isLessThan(requests.length);
  }
}
