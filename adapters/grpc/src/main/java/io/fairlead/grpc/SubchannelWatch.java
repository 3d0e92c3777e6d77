package io.fairlead.grpc;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Server;
import io.grpc.ConnectivityStateInfo;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.CreateSubchannelArgs;
import io.grpc.LoadBalancer.Helper;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.Status;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One subchannel, kept connected, whose state is a server's health. gRPC does the back-off, so that
 * the channel's own settings and {@code resetConnectBackoff} apply.
 *
 * <p>Only {@link #subchannel} and {@link #TRACKER} are used outside the synchronization context.
 */
final class SubchannelWatch {
  /** Reports the state of each {@link SubchannelServer}'s link. */
  static final HealthTracker TRACKER = new Tracker();

  private final Helper helper;
  private final Runnable afterChange;
  private volatile @Nullable Subchannel subchannel;
  private @Nullable EquivalentAddressGroup group;
  private boolean closed;
  private boolean attempted;

  // Guarded by this, which keeps reports in order.
  private HealthTracker.@Nullable Reporter reporter;
  private ConnectivityState state = ConnectivityState.CONNECTING;
  private String reason = "";

  /** Creates a link that holds nothing until it is {@linkplain #use used}. */
  SubchannelWatch(Helper helper, Runnable afterChange) {
    this.helper = helper;
    this.afterChange = afterChange;
  }

  /** Returns the subchannel, or null until the link is {@linkplain #use used}. */
  @Nullable Subchannel subchannel() {
    return subchannel;
  }

  /** Returns whether a first attempt to connect has ended, in whatever way. */
  boolean hasAttempted() {
    return attempted;
  }

  /** Connects to {@code latest}, or keeps the connection and takes the new attributes. */
  void use(EquivalentAddressGroup latest) {
    if (group == null) {
      Subchannel created =
          helper.createSubchannel(CreateSubchannelArgs.newBuilder().setAddresses(latest).build());
      subchannel = created;
      created.start(this::onState);
      created.requestConnection();
    } else if (!group.equals(latest)) {
      requireNonNull(subchannel).updateAddresses(List.of(latest));
    }
    group = latest;
  }

  /** Lets the subchannel go. gRPC keeps its connection until the calls on it have ended. */
  void close() {
    closed = true;
    requireNonNull(subchannel).shutdown();
  }

  private void onState(ConnectivityStateInfo info) {
    if (closed) {
      return;
    }
    boolean lost = false;
    switch (info.getState()) {
      case READY -> report(ConnectivityState.READY, "");
      case CONNECTING -> report(ConnectivityState.CONNECTING, "");
      case IDLE -> {
        lost = true;
        report(ConnectivityState.CONNECTING, "");
        requireNonNull(subchannel).requestConnection();
      }
      case TRANSIENT_FAILURE, SHUTDOWN -> {
        lost = true;
        report(ConnectivityState.TRANSIENT_FAILURE, describe(info.getStatus()));
      }
    }
    attempted |= info.getState() != io.grpc.ConnectivityState.CONNECTING;
    afterChange.run();
    if (lost) {
      helper.refreshNameResolution(); // last, since a resolver may answer within the call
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
    if (reporter != null) {
      reporter.report(newState, why);
    }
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
