package io.grpc.xds;

import static java.util.Objects.requireNonNull;

import io.fairlead.jmh.Workload;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ConnectivityState;
import io.grpc.ConnectivityStateInfo;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer;
import io.grpc.LoadBalancer.CreateSubchannelArgs;
import io.grpc.LoadBalancer.PickResult;
import io.grpc.LoadBalancer.PickSubchannelArgs;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.LoadBalancer.SubchannelPicker;
import io.grpc.LoadBalancer.SubchannelStateListener;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.SynchronizationContext;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.stream.IntStream;

/**
 * Hosts a real grpc-java balancer over subchannels that turn READY as soon as they are asked. This
 * package is grpc-java's own, since its balancers are package-private.
 */
final class InstantHelper extends LoadBalancer.Helper {
  private final SynchronizationContext context =
      new SynchronizationContext(
          (thread, error) -> {
            throw new AssertionError(error);
          });
  private final ScheduledExecutorService timers = new ScheduledThreadPoolExecutor(0);

  volatile SubchannelPicker picker = new LoadBalancer.FixedResultPicker(PickResult.withNoResult());

  static List<EquivalentAddressGroup> addresses(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> new EquivalentAddressGroup(new InetSocketAddress(Workload.host(i), 8080)))
        .toList();
  }

  static PickSubchannelArgs args(CallOptions options, Metadata headers) {
    return new PickSubchannelArgs() {
      @Override
      public CallOptions getCallOptions() {
        return options;
      }

      @Override
      public Metadata getHeaders() {
        return headers;
      }

      @Override
      public MethodDescriptor<?, ?> getMethodDescriptor() {
        throw new UnsupportedOperationException();
      }
    };
  }

  void update(LoadBalancer balancer, List<EquivalentAddressGroup> addresses, Object config) {
    var resolved =
        LoadBalancer.ResolvedAddresses.newBuilder()
            .setAddresses(addresses)
            .setLoadBalancingPolicyConfig(config)
            .build();
    context.execute(
        () -> {
          if (!balancer.acceptResolvedAddresses(resolved).isOk()) {
            throw new IllegalStateException("The addresses were refused");
          }
        });
  }

  /** Connects lazy children, and checks that the benchmark will measure real picks. */
  void connectAll(PickSubchannelArgs... picks) {
    for (PickSubchannelArgs args : picks) {
      picker.pickSubchannel(args);
    }
    for (PickSubchannelArgs args : picks) {
      requireNonNull(picker.pickSubchannel(args).getSubchannel(), "a pick found no subchannel");
    }
  }

  @Override
  public Subchannel createSubchannel(CreateSubchannelArgs args) {
    return new Subchannel() {
      private SubchannelStateListener listener = state -> {};
      private boolean connected;

      @Override
      public void start(SubchannelStateListener newListener) {
        listener = newListener;
      }

      @Override
      public void requestConnection() {
        if (!connected) {
          connected = true;
          context.executeLater(
              () ->
                  listener.onSubchannelState(
                      ConnectivityStateInfo.forNonError(ConnectivityState.READY)));
        }
      }

      @Override
      public List<EquivalentAddressGroup> getAllAddresses() {
        return args.getAddresses();
      }

      @Override
      public Attributes getAttributes() {
        return args.getAttributes();
      }

      @Override
      public void updateAddresses(List<EquivalentAddressGroup> addresses) {}

      @Override
      public void shutdown() {}
    };
  }

  @Override
  public void updateBalancingState(ConnectivityState state, SubchannelPicker newPicker) {
    picker = newPicker;
  }

  @Override
  public SynchronizationContext getSynchronizationContext() {
    return context;
  }

  @Override
  public ScheduledExecutorService getScheduledExecutorService() {
    return timers;
  }

  @Override
  public String getAuthority() {
    return "benchmark";
  }

  @Override
  public ManagedChannel createOobChannel(EquivalentAddressGroup group, String authority) {
    throw new UnsupportedOperationException();
  }
}
