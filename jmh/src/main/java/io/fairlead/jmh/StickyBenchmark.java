package io.fairlead.jmh;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.sticky.MemoryStickyIndex;
import java.time.Duration;
import java.util.List;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** A hit in the memory index, with idle expiry on. */
@State(Scope.Benchmark)
public class StickyBenchmark {
  private final MemoryStickyIndex index =
      MemoryStickyIndex.builder().idleTime(Duration.ofMinutes(10)).build();
  private final String[] lookups = Workload.pinLookups();

  @Param({"10", "1000"})
  public int servers;

  @Setup
  public void setUp() {
    List<Endpoint> pool = Workload.servers(servers, false);
    String[] keys = Workload.keys(Workload.PINS);
    for (int i = 0; i < keys.length; i++) {
      index.claim(keys[i], pool.get(i % servers).id());
    }
    System.gc();
  }

  @Benchmark
  public String hit(Cursor cursor) {
    return requireNonNull(index.get(lookups[cursor.next(lookups.length)]));
  }
}
