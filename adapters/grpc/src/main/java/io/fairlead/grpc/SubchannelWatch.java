package io.fairlead.grpc;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.ControlQueue;
import io.grpc.ConnectivityStateInfo;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.CreateSubchannelArgs;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.Status;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * The link to one server: a subchannel whose state, with any health check, is the server's health.
 * gRPC does the back-off, so that the channel's settings and {@code resetConnectBackoff} apply.
 *
 * <p>A link that is not open is reported READY. So is one that has just begun to connect under a
 * selective policy. {@link ConnectionPlanner} says why.
 *
 * <p>Methods are for the synchronization context, unless they say that any thread may call them.
 */
final class SubchannelWatch implements HealthCheck.Verdicts {
  /** Reports the state of each {@link SubchannelServer}'s link. */
  static final HealthTracker TRACKER = new Tracker();

  /** How long a selective policy waits for its server to connect, before it chooses another. */
  private static final Duration CONNECT_PATIENCE = Duration.ofSeconds(2);

  /** A link that has FAILED stays so until it is READY, however often it tries in between. */
  enum Phase {
    UNOPENED,
    CONNECTING,
    READY,
    FAILED
  }

  private final SubchannelTracker owner;
  private final Time.Alarm patience;
  private final AtomicBoolean openRequested = new AtomicBoolean();
  private volatile @Nullable Subchannel ready;
  private volatile Phase phase = Phase.UNOPENED;
  private volatile boolean picked;

  private EquivalentAddressGroup group;
  private @Nullable Subchannel subchannel;
  private @Nullable HealthCheck healthCheck;
  private boolean connected;
  private boolean closed;

  // Guarded by this, which keeps reports in order.
  private HealthTracker.@Nullable Reporter reporter;
  private ConnectivityState state;
  private String reason = "";

  /** Creates a link that holds nothing until it is opened, which may be about to happen. */
  SubchannelWatch(SubchannelTracker owner, EquivalentAddressGroup group, boolean opensAtOnce) {
    this.owner = owner;
    this.group = group;
    this.patience = owner.thread.newAlarm();
    this.state = opensAtOnce ? ConnectivityState.CONNECTING : ConnectivityState.READY;
  }

  /** Returns the subchannel if it can take a call now. Any thread may ask. */
  @Nullable Subchannel readySubchannel() {
    return ready;
  }

  /** Any thread may ask. */
  Phase phase() {
    return phase;
  }

  /** Hears that the policy has chosen this server, and opens the link. Any thread may call it. */
  void onPicked() {
    if (!picked) {
      picked = true;
    }
    if (phase == Phase.UNOPENED && openRequested.compareAndSet(false, true)) {
      owner.thread.execute(
          () -> {
            openRequested.set(false);
            open();
          });
    }
  }

  /** Takes the latest attributes of the server's addresses, and keeps any connection. */
  void use(EquivalentAddressGroup latest) {
    if (subchannel != null && !group.equals(latest)) {
      subchannel.updateAddresses(List.of(latest));
    }
    group = latest;
  }

  /** Connects, and stays connected. Idempotent. */
  void open() {
    if (subchannel != null || closed) {
      return;
    }
    Subchannel created =
        owner.helper.createSubchannel(
            CreateSubchannelArgs.newBuilder().setAddresses(group).build());
    subchannel = created;
    picked = true;
    beginConnecting();
    created.start(
        info -> {
          if (created.equals(subchannel)) {
            onState(info);
          }
        });
    created.requestConnection();
  }

  /** Lets a working connection go, unless the server has been picked since the last such call. */
  void releaseIfUnpicked() {
    if (!picked && phase == Phase.READY) {
      release();
    }
    picked = false;
  }

  void close() {
    closed = true;
    release();
  }

  /** gRPC keeps the connection until the calls on it have ended. */
  private void release() {
    disconnect();
    enter(Phase.UNOPENED);
    if (subchannel != null) {
      subchannel.shutdown();
      subchannel = null;
    }
  }

  private void onState(ConnectivityStateInfo info) {
    disconnect();
    switch (info.getState()) {
      case READY -> {
        connected = true;
        restartHealthCheck();
      }
      case CONNECTING -> beginConnecting();
      case IDLE -> {
        beginConnecting();
        requireNonNull(subchannel).requestConnection();
        owner.onConnectionLost();
      }
      case TRANSIENT_FAILURE, SHUTDOWN -> {
        onUnhealthy(describe(info.getStatus()));
        owner.onConnectionLost();
      }
    }
  }

  private void disconnect() {
    connected = false;
    restartHealthCheck();
  }

  /** Follows the owner's service name. The link keeps its phase until the first answer. */
  void restartHealthCheck() {
    if (healthCheck != null) {
      healthCheck.stop();
      healthCheck = null;
    }
    String service = owner.healthCheckedService();
    if (connected && service == null) {
      onHealthy();
    } else if (connected && service != null) {
      healthCheck =
          new HealthCheck(
              requireNonNull(subchannel),
              service,
              owner.helper.getSynchronizationContext(),
              owner.thread.newAlarm(),
              this);
      healthCheck.start();
    }
  }

  private void beginConnecting() {
    if (phase == Phase.CONNECTING || phase == Phase.FAILED) {
      return;
    }
    enter(Phase.CONNECTING);
    if (owner.isSelective()) {
      patience.set(CONNECT_PATIENCE, () -> report(ConnectivityState.CONNECTING, ""));
    } else {
      report(ConnectivityState.CONNECTING, "");
    }
  }

  @Override
  public void onHealthy() {
    enter(Phase.READY);
    report(ConnectivityState.READY, "");
  }

  @Override
  public void onUnhealthy(String why) {
    // Reported first, so that no pick finds the link unready while its server still looks healthy.
    report(ConnectivityState.TRANSIENT_FAILURE, why);
    enter(Phase.FAILED);
  }

  private void enter(Phase next) {
    Phase previous = phase;
    if (next != previous) {
      patience.cancel();
      ready = next == Phase.READY ? subchannel : null;
      phase = next;
      owner.onPhaseChanged(previous, next);
    }
  }

  private static String describe(Status status) {
    Throwable cause = status.getCause();
    String text = Objects.requireNonNullElse(status.getDescription(), status.getCode().name());
    return cause == null
        ? text
        : text + ": " + Objects.requireNonNullElse(cause.getMessage(), cause.toString());
  }

  private synchronized void report(ConnectivityState newState, String why) {
    state = newState;
    reason = why;
    HealthTracker.Reporter current = reporter;
    if (current != null) {
      // This is often a transport's event loop, which must not run a costly rebuild.
      ControlQueue.hurry(() -> current.report(newState, why));
    }
  }

  synchronized void afterReports(Runnable task) {
    HealthTracker.Reporter current = reporter;
    ControlQueue.hurry(current == null ? task : () -> current.afterReports(task));
  }

  private synchronized void reportTo(HealthTracker.Reporter newReporter) {
    reporter = newReporter;
    newReporter.report(state, reason);
  }

  private static final class Tracker implements HealthTracker {
    @Override
    public Watch watch(Server server, Reporter reporter) {
      var watch =
          new Watch() {
            @Override
            public void onUpdated(Server listed) {
              ((SubchannelServer) listed).link().reportTo(reporter);
            }
          };
      watch.onUpdated(server);
      return watch;
    }

    @Override
    public String name() {
      return "connections";
    }

    @Override
    public boolean isAdvisory() {
      return false;
    }
  }
}
