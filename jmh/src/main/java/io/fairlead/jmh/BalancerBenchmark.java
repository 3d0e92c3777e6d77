package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Server;
import java.util.stream.LongStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Picks and whole calls through a {@link Balancer}. */
@State(Scope.Benchmark)
public class BalancerBenchmark {
  @Param("round-robin")
  public String subject = "";

  @Param({"10", "1000"})
  public int servers;

  @Param("false")
  public boolean megamorphic;

  private final String[] keys = Workload.keys(Workload.KEYS);
  private final Request[] hashed =
      LongStream.of(Workload.hashes()).mapToObj(Request::ofHash).toArray(Request[]::new);

  @SuppressWarnings("NullAway.Init")
  private Balancer<Endpoint> balancer;

  @Setup
  public void setUp() {
    if (megamorphic) {
      Subjects.runEveryPolicy();
    }
    balancer = Subjects.balancer(subject, Subjects.servers(subject, servers));
  }

  @Benchmark
  public Server pick() {
    return balancer.pick();
  }

  @Benchmark
  public Server pickHashed(Cursor cursor) {
    return balancer.pick(hashed[cursor.next(hashed.length)]);
  }

  /** Includes making the request, and so hashing the key. */
  @Benchmark
  public Server pickKey(Cursor cursor) {
    return balancer.pick(Request.of(keys[cursor.next(keys.length)]));
  }

  @Benchmark
  public Server call() {
    Lease<Endpoint> lease = balancer.acquire();
    lease.success();
    return lease.server();
  }

  @Benchmark
  public void busyCall(OpenCalls open) {
    Lease<Endpoint> oldest = open.rotate(balancer.acquire(), servers);
    if (oldest != null) {
      oldest.success();
    }
  }
}
