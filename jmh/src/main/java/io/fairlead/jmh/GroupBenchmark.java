package io.fairlead.jmh;

import io.fairlead.Endpoint;
import io.fairlead.Router;
import io.fairlead.Server;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** A pick through a weighted group. */
@State(Scope.Benchmark)
public class GroupBenchmark {
  @Param({"10", "1000"})
  public int servers;

  @SuppressWarnings("NullAway.Init")
  private Router<Endpoint> group;

  @Setup
  public void setUp() {
    group = Subjects.group(Workload.servers(servers, false));
  }

  @Benchmark
  public Server pick() {
    return group.pick();
  }
}
