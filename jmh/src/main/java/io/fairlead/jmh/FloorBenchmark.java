package io.fairlead.jmh;

import java.util.concurrent.atomic.AtomicLong;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** What no shared rotation can beat. */
@State(Scope.Benchmark)
public class FloorBenchmark {
  private final AtomicLong counter = new AtomicLong();

  @Benchmark
  public long atomicIncrement() {
    return counter.getAndIncrement();
  }
}
