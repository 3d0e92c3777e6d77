package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.testkit.FakeTime;
import io.grpc.Attributes;
import io.grpc.ConnectivityState;
import io.grpc.ConnectivityStateInfo;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer;
import io.grpc.LoadBalancer.CreateSubchannelArgs;
import io.grpc.LoadBalancer.ResolvedAddresses;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.LoadBalancer.SubchannelPicker;
import io.grpc.LoadBalancer.SubchannelStateListener;
import io.grpc.ManagedChannel;
import io.grpc.SynchronizationContext;
import java.lang.ref.WeakReference;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.Isolated;

/** More addresses than real sockets allow, over a channel whose subchannels connect to nothing. */
@Isolated("takes a core, and pauses the JVM to collect")
class ChurnTest {
  private final FakeTime time = new FakeTime();
  private final StubChannel channel = new StubChannel();

  @AfterEach
  void stopTimer() {
    channel.timer.shutdownNow();
  }

  @Test
  void memoryAndSubchannelsFollowAPoolOfThreeThrough100000Addresses() {
    LoadBalancer balancer =
        FairleadLoadBalancerProvider.builder().time(time).build().newLoadBalancer(channel);
    channel.run(Stream.of(() -> list(balancer, 0)));
    awaitReady();
    int timers = time.pendingTimers();
    channel.run(IntStream.range(1, 50_000).mapToObj(round -> () -> list(balancer, 2 * round)));
    awaitReady();
    System.gc();

    assertThat(channel.open).hasValue(3);
    assertThat(channel.earliest).hasSize(100).allMatch(subchannel -> subchannel.refersTo(null));
    assertThat(time.pendingTimers()).isEqualTo(timers);
    channel.run(Stream.of(balancer::shutdown));
    assertThat(channel.open).hasValue(0);
    assertThat(time.pendingTimers()).isZero();
  }

  private void awaitReady() {
    ChannelFixture.await("a ready picker", () -> channel.state == ConnectivityState.READY);
  }

  private static void list(LoadBalancer balancer, int first) {
    List<EquivalentAddressGroup> groups =
        IntStream.range(first, first + 3).mapToObj(ChurnTest::group).toList();
    balancer.acceptResolvedAddresses(ResolvedAddresses.newBuilder().setAddresses(groups).build());
  }

  private static EquivalentAddressGroup group(int number) {
    return new EquivalentAddressGroup(
        InetSocketAddress.createUnresolved("s" + number + ".test", 1));
  }

  private static final class StubChannel extends LoadBalancer.Helper {
    final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
    final AtomicInteger open = new AtomicInteger();
    final List<WeakReference<Subchannel>> earliest = new ArrayList<>();
    volatile ConnectivityState state;

    private final List<Throwable> panics = new CopyOnWriteArrayList<>();
    private final SynchronizationContext context =
        new SynchronizationContext((thread, panic) -> panics.add(panic));

    /** Runs each task in the context, on the one thread that ever enters it, and waits. */
    void run(Stream<Runnable> tasks) {
      CompletableFuture.runAsync(() -> tasks.forEach(context::execute), timer).join();
      assertThat(panics).isEmpty();
    }

    @Override
    public Subchannel createSubchannel(CreateSubchannelArgs args) {
      var subchannel = new StubSubchannel();
      if (earliest.size() < 100) {
        earliest.add(new WeakReference<>(subchannel));
      }
      return subchannel;
    }

    @Override
    public void updateBalancingState(ConnectivityState newState, SubchannelPicker picker) {
      state = newState;
    }

    @Override
    public SynchronizationContext getSynchronizationContext() {
      return context;
    }

    @Override
    public ScheduledExecutorService getScheduledExecutorService() {
      return timer;
    }

    @Override
    public String getAuthority() {
      return "churn";
    }

    @Override
    public ManagedChannel createOobChannel(EquivalentAddressGroup group, String authority) {
      throw new UnsupportedOperationException();
    }

    private final class StubSubchannel extends Subchannel {
      @Override
      public void start(SubchannelStateListener listener) {
        open.incrementAndGet();
        context.execute(
            () ->
                listener.onSubchannelState(
                    ConnectivityStateInfo.forNonError(ConnectivityState.READY)));
      }

      @Override
      public void shutdown() {
        open.decrementAndGet();
      }

      @Override
      public void requestConnection() {}

      @Override
      public Attributes getAttributes() {
        return Attributes.EMPTY;
      }
    }
  }
}
