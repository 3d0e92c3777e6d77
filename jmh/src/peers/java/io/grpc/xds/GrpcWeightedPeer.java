package io.grpc.xds;

import io.fairlead.jmh.Workload;
import io.grpc.CallOptions;
import io.grpc.LoadBalancer;
import io.grpc.LoadBalancer.PickResult;
import io.grpc.Metadata;
import io.grpc.xds.WeightedRandomPicker.WeightedChildPicker;
import io.grpc.xds.WeightedRoundRobinLoadBalancer.StaticStrideScheduler;
import java.util.ArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** grpc-java's two weighted choices. */
@State(Scope.Benchmark)
public class GrpcWeightedPeer {
  private final LoadBalancer.PickSubchannelArgs args =
      InstantHelper.args(CallOptions.DEFAULT, new Metadata());

  @Param({"10", "1000"})
  public int servers;

  private StaticStrideScheduler scheduler;
  private WeightedRandomPicker picker;

  @Setup
  public void setUp() {
    var weights = new float[servers];
    var children = new ArrayList<WeightedChildPicker>();
    for (int i = 0; i < servers; i++) {
      weights[i] = Workload.weight(i);
      children.add(
          new WeightedChildPicker(
              Workload.weight(i), new LoadBalancer.FixedResultPicker(PickResult.withNoResult())));
    }
    scheduler = new StaticStrideScheduler(weights, new AtomicInteger());
    picker = new WeightedRandomPicker(children);
  }

  /** Yields only an index, and is not charged for fetching the server. */
  @Benchmark
  public int stride() {
    return scheduler.pick();
  }

  @Benchmark
  public PickResult random() {
    return picker.pickSubchannel(args);
  }
}
