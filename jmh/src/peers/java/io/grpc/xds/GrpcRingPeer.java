package io.grpc.xds;

import io.fairlead.jmh.Cursor;
import io.fairlead.jmh.Workload;
import io.grpc.CallOptions;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.PickResult;
import io.grpc.LoadBalancer.PickSubchannelArgs;
import io.grpc.Metadata;
import io.grpc.xds.RingHashLoadBalancer.RingHashConfig;
import java.util.List;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.infra.BenchmarkParams;

/** grpc-java's ring: with our number of points by hash, and with its smaller default by header. */
@State(Scope.Benchmark)
public class GrpcRingPeer {
  private static final Metadata.Key<String> HEADER =
      Metadata.Key.of("key", Metadata.ASCII_STRING_MARSHALLER);

  private final InstantHelper helper = new InstantHelper();
  private final RingHashLoadBalancer balancer = new RingHashLoadBalancer(helper);

  @Param({"10", "1000"})
  public int servers;

  private RingHashConfig config;
  private PickSubchannelArgs[] picks;
  private List<EquivalentAddressGroup> addresses;
  private int first;

  @Setup
  public void setUp(BenchmarkParams params) {
    if (params.getBenchmark().endsWith("pickKey")) {
      config = new RingHashConfig(1024, 4096, HEADER.name());
      picks =
          Stream.of(Workload.keys(Workload.KEYS))
              .map(GrpcRingPeer::byHeader)
              .toArray(PickSubchannelArgs[]::new);
    } else {
      long points = (long) servers * Workload.RING_POINTS;
      config = new RingHashConfig(points, points, "");
      picks =
          LongStream.of(Workload.hashes())
              .mapToObj(GrpcRingPeer::byHash)
              .toArray(PickSubchannelArgs[]::new);
    }
    addresses = InstantHelper.addresses(servers + 1);
    replaceOne();
    helper.connectAll(picks);
  }

  private static PickSubchannelArgs byHeader(String key) {
    var headers = new Metadata();
    headers.put(HEADER, key);
    return InstantHelper.args(CallOptions.DEFAULT, headers);
  }

  private static PickSubchannelArgs byHash(long hash) {
    return InstantHelper.args(
        CallOptions.DEFAULT.withOption(XdsNameResolver.RPC_HASH_KEY, hash), new Metadata());
  }

  @Benchmark
  public PickResult pickHashed(Cursor cursor) {
    return helper.picker.pickSubchannel(picks[cursor.next(picks.length)]);
  }

  @Benchmark
  public PickResult pickKey(Cursor cursor) {
    return pickHashed(cursor);
  }

  @Benchmark
  public void replaceOne() {
    first ^= 1;
    helper.update(balancer, addresses.subList(first, first + servers), config);
  }
}
