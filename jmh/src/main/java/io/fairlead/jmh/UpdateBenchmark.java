package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import java.util.List;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Giving a balancer its list. */
@State(Scope.Benchmark)
public class UpdateBenchmark {
  @Param("ring-hash")
  public String subject = "";

  @Param("1000")
  public int servers;

  private List<Endpoint> current = List.of();
  private List<Endpoint> other = List.of();

  @SuppressWarnings("NullAway.Init")
  private Balancer<Endpoint> balancer;

  @Setup
  public void setUp() {
    List<Endpoint> all = Subjects.servers(subject, servers + 1);
    current = all.subList(0, servers);
    other = all.subList(1, servers + 1);
    balancer = Subjects.balancer(subject, current);
  }

  @Benchmark
  public void replaceOne() {
    List<Endpoint> next = other;
    other = current;
    current = next;
    balancer.update(next);
  }

  @Benchmark
  public Endpoint buildAfresh() {
    try (Balancer<Endpoint> fresh = Subjects.balancer(subject, current)) {
      return fresh.pick();
    }
  }
}
