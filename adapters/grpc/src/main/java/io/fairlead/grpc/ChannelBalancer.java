package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.health.Outliers;
import io.fairlead.sticky.StickyRouter;
import io.grpc.ChannelCredentials;
import io.grpc.LoadBalancer;
import io.grpc.Status;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Joins one channel to one {@link Balancer}.
 *
 * <p>All but {@link #publishSoon} runs in the channel's synchronization context, where an exception
 * would break the channel for good. The balancer also changes on timers and on threads that are
 * ending calls. Those never enter the context themselves: whoever enters it runs all that is queued
 * there, which a thread holding a transport's lock, or the shared timer thread, must not do.
 */
final class ChannelBalancer extends LoadBalancer {
  private static final Logger logger = LoggerFactory.getLogger(FairleadLoadBalancerProvider.class);

  private final Helper helper;
  private final Time time;
  private final ChannelObservations observations;
  private final boolean fetchesTokens;
  private final Balancer<SubchannelServer> balancer;
  private final SubchannelTracker links;

  /** Whether gRPC has yet to hear of a change. Its buffered calls move only when it does. */
  private final AtomicBoolean stale = new AtomicBoolean();

  private ChannelConfig config = ChannelConfig.DEFAULTS;
  private Router<SubchannelServer> router;
  private @Nullable AutoCloseable observation;
  private Time.@Nullable Timer initialWait;
  private volatile boolean initialWaitOver;
  private volatile boolean closed;

  ChannelBalancer(Helper helper, Time time, ChannelObservations observations) {
    this.helper = helper;
    this.time = time;
    this.observations = observations;
    fetchesTokens = mayHaveCallCredentials(helper);
    balancer = recipe(config).time(time).build();
    router = balancer;
    links = new SubchannelTracker(helper, this::publish);
    balancer.addListener(
        new Listener() {
          @Override
          public void onPickerChanged() {
            publishSoon();
          }
        });
  }

  @SuppressWarnings("ReferenceEquality") // credentials with no tokens to strip return themselves
  private static boolean mayHaveCallCredentials(Helper helper) {
    try {
      ChannelCredentials credentials = helper.getUnsafeChannelCredentials();
      return credentials.withoutBearerTokens() != credentials;
    } catch (UnsupportedOperationException unknown) {
      return true;
    }
  }

  private Balancer.Builder recipe(ChannelConfig wanted) {
    Balancer.Builder builder =
        Balancer.builder(wanted.policy())
            .name(helper.getAuthority())
            .health(SubchannelWatch.TRACKER);
    if (wanted.failClosed()) {
      builder.failClosed();
    } else {
      builder.panicThreshold(wanted.panicThreshold());
    }
    Outliers outliers = wanted.outliers();
    return outliers == null ? builder : builder.health(outliers);
  }

  @Override
  public Status acceptResolvedAddresses(ResolvedAddresses resolved) {
    configure(
        resolved.getLoadBalancingPolicyConfig() instanceof ChannelConfig given
            ? given
            : ChannelConfig.DEFAULTS);
    if (resolved.getAddresses().isEmpty()) {
      return refuse("The name resolver found no address");
    }
    try {
      links.update(resolved.getAddresses(), balancer);
    } catch (IllegalArgumentException e) {
      return refuse("The name resolver's list was refused. " + e.getMessage());
    }
    publish();
    return Status.OK;
  }

  private Status refuse(String why) {
    Status error = Status.UNAVAILABLE.withDescription(why);
    handleNameResolutionError(error);
    return error;
  }

  @Override
  public void handleNameResolutionError(Status error) {
    balancer.reportError(error.asException());
    publish();
  }

  private void configure(ChannelConfig next) {
    balancer.reconfigure(recipe(next));
    ChannelConfig.Sticky sticky = next.sticky();
    if (observation == null || !Objects.equals(sticky, config.sticky())) {
      stopObserving();
      router =
          sticky == null
              ? balancer
              : StickyRouter.of(balancer, sticky.toBuilder().time(time).build());
      observation = startObserving();
    }
    config = next;
  }

  private AutoCloseable startObserving() {
    try {
      return observations.start(helper.getAuthority(), router);
    } catch (Throwable t) {
      logger.warn("The observer of {} failed", balancer, t);
      return () -> {};
    }
  }

  private void stopObserving() {
    try (AutoCloseable ending = observation) {
      observation = null;
    } catch (Throwable t) {
      logger.warn("The observer of {} failed to close", balancer, t);
    }
  }

  /** Publishes from any thread, by way of the channel's own. */
  private void publishSoon() {
    if (!closed && stale.compareAndSet(false, true)) {
      helper
          .getSynchronizationContext()
          .schedule(
              this::publishIfStale, 0, TimeUnit.NANOSECONDS, helper.getScheduledExecutorService());
    }
  }

  private void publishIfStale() {
    if (stale.get()) {
      publish();
    }
  }

  private void publish() {
    stale.set(false);
    if (closed) {
      return;
    }
    ConnectivityState state = balancer.state();
    boolean holding = state != ConnectivityState.TRANSIENT_FAILURE && isInInitialWait(state);
    var picker = new ChannelPicker(router, config, holding, fetchesTokens);
    picker.publish(
        helper,
        io.grpc.ConnectivityState.valueOf((holding ? ConnectivityState.CONNECTING : state).name()));
  }

  /**
   * Returns whether to hold calls while the first servers connect. Otherwise every buffered call,
   * and every key that it pins, would go to the server that connects first, whatever its tier or
   * zone.
   */
  private boolean isInInitialWait(ConnectivityState state) {
    if (initialWaitOver) {
      return false;
    } else if (config.initialConnectWait().isZero() || links.haveAllAttempted()) {
      endInitialWait();
      return false;
    } else if (initialWait == null && state == ConnectivityState.READY) {
      initialWait =
          time.schedule(
              config.initialConnectWait(),
              () -> {
                initialWaitOver = true;
                publishSoon();
              });
    }
    return true;
  }

  private void endInitialWait() {
    initialWaitOver = true;
    if (initialWait != null) {
      initialWait.cancel();
    }
  }

  @Override
  public void shutdown() {
    closed = true;
    endInitialWait();
    stopObserving();
    balancer.close();
    links.close();
  }
}
