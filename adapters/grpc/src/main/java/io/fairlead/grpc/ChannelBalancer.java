package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.grpc.SubchannelWatch.Phase;
import io.fairlead.sticky.StickyRouter;
import io.grpc.ChannelCredentials;
import io.grpc.LoadBalancer;
import io.grpc.Status;
import java.time.Duration;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Joins one channel to one {@link Balancer}.
 *
 * <p>This class runs in the channel's synchronization context, where an exception would break the
 * channel for good. The balancer also changes on timers, on workers and on threads that are ending
 * calls. Those reach the context only through {@link ChannelThread}, which never waits. So the
 * context can safely wait for a worker's rebuild, as it does in {@link Balancer#update}.
 *
 * <p>A picker always asks the live balancer. A new one is published only to tell gRPC the state and
 * to move its buffered calls, so many changes can share one.
 */
final class ChannelBalancer extends LoadBalancer {
  private static final Logger logger = LoggerFactory.getLogger(FairleadLoadBalancerProvider.class);

  /** A call that the limit has admitted holds its place while it waits for a new picker. */
  private static final Duration LONGEST_ADMISSION_PAUSE = Duration.ofMillis(1);

  private final Helper helper;
  private final Time time;
  private final ChannelObservations observations;
  private final boolean fetchesTokens;
  private final ChannelThread thread;
  private final BurstPacer publishing;
  private final Balancer<SubchannelServer> balancer;
  private final SubchannelTracker links;
  private final ConnectionPlanner planner;
  private final LimitAdmissions admissions;
  private final Time.Alarm initialWait;

  private ChannelConfig config = ChannelConfig.DEFAULTS;
  private Router<SubchannelServer> router;
  private @Nullable AutoCloseable observation;
  private boolean initialWaitOver;

  ChannelBalancer(Helper helper, Time time, ChannelObservations observations) {
    this.helper = helper;
    this.time = time;
    this.observations = observations;
    fetchesTokens = mayHaveCallCredentials(helper);
    thread = new ChannelThread(helper, time);
    publishing = thread.newPacer(BurstPacer.USUAL_LONGEST_PAUSE, this::publish);
    initialWait = thread.newAlarm();
    balancer = recipe(config).time(time).build();
    router = balancer;
    links = new SubchannelTracker(helper, thread, this::onLinkChanged);
    planner = new ConnectionPlanner(balancer, links, time, publishing::request);
    admissions =
        new LimitAdmissions(time, thread.newPacer(LONGEST_ADMISSION_PAUSE, this::publish)::request);
    balancer.addListener(
        new Listener() {
          @Override
          public void onPickerChanged() {
            planner.request();
            publishing.request();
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
    return wanted.toBuilder().name(helper.getAuthority());
  }

  @Override
  public Status acceptResolvedAddresses(ResolvedAddresses resolved) {
    configure(
        resolved.getLoadBalancingPolicyConfig() instanceof ChannelConfig given
            ? given
            : ChannelConfig.DEFAULTS);
    links.configure(config.selective(), healthCheckedService(resolved));
    if (resolved.getAddresses().isEmpty()) {
      return refuse("The name resolver found no address");
    }
    try {
      links.update(resolved.getAddresses(), balancer);
    } catch (IllegalArgumentException e) {
      return refuse("The name resolver's list was refused. " + e.getMessage());
    }
    planner.request();
    publish();
    return Status.OK;
  }

  private static @Nullable String healthCheckedService(ResolvedAddresses resolved) {
    Map<String, ?> settings = resolved.getAttributes().get(ATTR_HEALTH_CHECKING_CONFIG);
    Object service = settings == null ? null : settings.get("serviceName");
    return service == null ? null : service.toString();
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

  /** A call may be buffered for this link, even if the balancer sees no change. */
  private void onLinkChanged(Phase phase) {
    if (phase == Phase.FAILED) {
      planner.onFailure();
    }
    publishing.request();
  }

  private void publish() {
    publishing.forgetRequests();
    ConnectivityState state = state();
    boolean holding = state != ConnectivityState.TRANSIENT_FAILURE && isInInitialWait(state);
    var picker = new ChannelPicker(router, config, admissions, holding, fetchesTokens);
    picker.publish(
        helper,
        io.grpc.ConnectivityState.valueOf((holding ? ConnectivityState.CONNECTING : state).name()));
  }

  /** The balancer takes servers that are not connected for READY, which gRPC must not be told. */
  private ConnectivityState state() {
    ConnectivityState state = balancer.state();
    if (state != ConnectivityState.READY || links.count(Phase.READY) > 0) {
      return state;
    }
    return isConnecting() ? ConnectivityState.CONNECTING : ConnectivityState.TRANSIENT_FAILURE;
  }

  private boolean isConnecting() {
    return links.count(Phase.CONNECTING) > 0 || planner.isUnsettled();
  }

  /**
   * Returns whether to hold calls while the first servers connect. Otherwise every buffered call,
   * and every key that it pins, would go to the server that connects first, whatever its tier or
   * zone.
   */
  private boolean isInInitialWait(ConnectivityState state) {
    initialWaitOver |= config.initialConnectWait().isZero();
    if (initialWaitOver) {
      return false;
    } else if (!isConnecting()) {
      // The rebuild that takes in the last connections may still be pending.
      links.afterReports(() -> thread.execute(this::endInitialWait));
    } else if (!initialWait.isSet() && state == ConnectivityState.READY) {
      initialWait.set(config.initialConnectWait(), this::endInitialWait);
    }
    return true;
  }

  private void endInitialWait() {
    initialWaitOver = true;
    initialWait.cancel();
    publish();
  }

  @Override
  public void shutdown() {
    thread.close();
    initialWait.cancel();
    planner.close();
    stopObserving();
    balancer.close();
    admissions.close();
    links.close();
  }
}
