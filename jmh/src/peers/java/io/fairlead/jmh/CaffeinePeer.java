package io.fairlead.jmh;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.fairlead.Endpoint;
import java.time.Duration;
import java.util.List;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** A Caffeine cache set up as a sticky index. */
@State(Scope.Benchmark)
public class CaffeinePeer {
  private final Cache<String, String> cache =
      Caffeine.newBuilder()
          .expireAfterAccess(Duration.ofMinutes(10))
          .maximumSize(1_000_000)
          .build();
  private final String[] lookups = Workload.pinLookups();

  @Param({"10", "1000"})
  public int servers;

  @Setup
  public void setUp() {
    List<Endpoint> pool = Workload.servers(servers, false);
    String[] keys = Workload.keys(Workload.PINS);
    for (int i = 0; i < keys.length; i++) {
      cache.put(keys[i], pool.get(i % servers).id());
    }
    cache.cleanUp();
    System.gc();
  }

  @Benchmark
  public String hit(Cursor cursor) {
    return requireNonNull(cache.getIfPresent(lookups[cursor.next(lookups.length)]));
  }
}
