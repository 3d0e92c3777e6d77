package io.fairlead.picker.internal.adaptive;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

final class FreedServersTest {
  private final FreedServers freed = new FreedServers();

  private int[] top(int count) {
    return IntStream.range(0, count).map(freed::peek).toArray();
  }

  @Test
  void theNewestComesFirstAndARemovedOneLeavesNoGap() {
    assertThat(top(2)).containsOnly(FreedServers.NONE);
    IntStream.of(5, 6, 7).forEach(freed::push);
    assertThat(top(4)).containsExactly(7, 6, 5, FreedServers.NONE);
    freed.remove(1);
    assertThat(top(3)).containsExactly(7, 5, FreedServers.NONE);
    freed.remove(0);
    assertThat(top(8)).startsWith(5).containsOnly(5, FreedServers.NONE);
  }

  @Test
  void onlyTheLastEightAreKept() {
    IntStream.range(0, 20).forEach(freed::push);
    assertThat(top(8)).containsExactly(19, 18, 17, 16, 15, 14, 13, 12);
  }
}
