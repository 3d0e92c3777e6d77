package io.grpc.xds;

import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.LoadBalancer;
import io.grpc.Metadata;
import io.grpc.Status;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** grpc-java's least request, which counts a call in its stream tracer. */
@State(Scope.Benchmark)
public class GrpcLeastRequestPeer {
  private final InstantHelper helper = new InstantHelper();
  private final Metadata headers = new Metadata();
  private final LoadBalancer.PickSubchannelArgs args =
      InstantHelper.args(CallOptions.DEFAULT, headers);
  private final ClientStreamTracer.StreamInfo info =
      ClientStreamTracer.StreamInfo.newBuilder().build();

  @Param({"10", "1000"})
  public int servers;

  @Setup
  public void setUp() {
    helper.update(
        new LeastRequestLoadBalancer(helper),
        InstantHelper.addresses(servers),
        new LeastRequestLoadBalancer.LeastRequestConfig(2));
    helper.connectAll(args);
  }

  @Benchmark
  public LoadBalancer.Subchannel call() {
    LoadBalancer.PickResult pick = helper.picker.pickSubchannel(args);
    ClientStreamTracer tracer = pick.getStreamTracerFactory().newClientStreamTracer(info, headers);
    tracer.streamCreated(Attributes.EMPTY, headers);
    tracer.streamClosed(Status.OK);
    return pick.getSubchannel();
  }
}
