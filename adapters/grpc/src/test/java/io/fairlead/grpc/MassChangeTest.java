package io.fairlead.grpc;

import static io.fairlead.grpc.ChannelFixture.await;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Policy;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.grpc.Attributes;
import io.grpc.CallOptions;
import io.grpc.ConnectivityState;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer;
import io.grpc.LoadBalancerProvider;
import io.grpc.LoadBalancerRegistry;
import io.grpc.NameResolver;
import io.grpc.stub.ClientCalls;
import io.grpc.util.ForwardingLoadBalancerHelper;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** A thousand real connections open, break and open again, on real time. */
@Tag("slow")
@Timeout(300)
class MassChangeTest {
  private static final int SERVERS = 1_000;

  private final AtomicInteger builds = new AtomicInteger();
  private final AtomicInteger pickers = new AtomicInteger();
  private final Set<String> buildThreads = ConcurrentHashMap.newKeySet();
  private volatile Router<?> router;

  @Test
  void manyConnectionsMakeFewRebuildsPickersAndLookUps() throws Exception {
    LoadBalancerProvider provider = new CountingProvider();
    LoadBalancerRegistry.getDefaultRegistry().register(provider);
    try (var server = new TestServer("a");
        var resolver = new TestResolver("{'mass':{'childPolicy':'counted'}}", copiesOf(server))) {
      resolver.channel.getState(true);
      await(
          "every connection",
          () -> router != null && degraded() == 0 && server.connectionsOpen.get() == SERVERS);
      assertFew("connecting", resolver);

      server.close();
      await(
          "every failure",
          () -> resolver.channel.getState(false) == ConnectivityState.TRANSIENT_FAILURE);
      assertFew("failing", resolver);

      server.start();
      await("every reconnection", () -> degraded() == 0);
      assertFew("recovering", resolver);
      assertThat(
              ClientCalls.blockingUnaryCall(
                  resolver.channel, TestServer.UNARY, CallOptions.DEFAULT, ""))
          .isEqualTo("a");
    } finally {
      LoadBalancerRegistry.getDefaultRegistry().deregister(provider);
    }
    assertThat(buildThreads).isNotEmpty().noneMatch(name -> name.startsWith("grpc-"));
  }

  private long degraded() {
    return router.stats().rows().stream().filter(Stats.Row::degraded).count();
  }

  /** The counts grow with the time that the change takes, so the bound suits a starved machine. */
  private void assertFew(String change, TestResolver resolver) {
    Map<String, Integer> counts =
        Map.of(
            "builds",
            builds.getAndSet(0),
            "pickers",
            pickers.getAndSet(0),
            "look-ups",
            resolver.refreshes.getAndSet(0));
    System.out.println(change + ": " + counts);
    assertThat(counts.values()).as(change + ": " + counts).allMatch(count -> count < SERVERS / 5);
  }

  private static List<EquivalentAddressGroup> copiesOf(TestServer server) {
    return IntStream.range(0, SERVERS)
        .mapToObj(
            i ->
                new EquivalentAddressGroup(
                    server.address(),
                    Attributes.newBuilder().set(ServerAttributes.ID, "s" + i).build()))
        .toList();
  }

  private final class CountingProvider extends LoadBalancerProvider {
    private final Policy counted =
        (pool, previous) -> {
          builds.incrementAndGet();
          buildThreads.add(Thread.currentThread().getName());
          return Policies.maglev().build(pool, previous);
        };
    private final LoadBalancerProvider real =
        FairleadLoadBalancerProvider.builder()
            .policies(PolicyRegistry.ofDefaults().with(new Named("counted", counted)))
            .observer(
                channel -> {
                  router = channel.router();
                  return () -> {};
                })
            .build();

    @Override
    public LoadBalancer newLoadBalancer(LoadBalancer.Helper helper) {
      return real.newLoadBalancer(
          new ForwardingLoadBalancerHelper() {
            @Override
            protected LoadBalancer.Helper delegate() {
              return helper;
            }

            @Override
            public void updateBalancingState(
                ConnectivityState state, LoadBalancer.SubchannelPicker picker) {
              pickers.incrementAndGet();
              helper.updateBalancingState(state, picker);
            }
          });
    }

    @Override
    public NameResolver.ConfigOrError parseLoadBalancingPolicyConfig(Map<String, ?> config) {
      return real.parseLoadBalancingPolicyConfig(config);
    }

    @Override
    public String getPolicyName() {
      return "mass";
    }

    @Override
    public boolean isAvailable() {
      return true;
    }

    @Override
    public int getPriority() {
      return 5;
    }
  }
}
