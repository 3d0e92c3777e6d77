package io.fairlead.grpc;

import io.fairlead.Lease;
import io.grpc.CallOptions;
import io.grpc.ClientStreamTracer;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.Status.Code;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** Holds the lease of one stream, and turns the stream's status into its outcome. */
final class CallTracer extends ClientStreamTracer {
  private final ChannelPicker.Choice choice;
  private final @Nullable Deadline deadline;
  private final boolean streaming;
  private final Set<Code> failureCodes;
  private final AtomicBoolean started = new AtomicBoolean();

  // Each of start and streamClosed writes one of these and then reads the other, so at least one of
  // them ends the lease however they race.
  private volatile @Nullable Lease<SubchannelServer> lease;
  private volatile @Nullable Status closedWith;

  private volatile boolean answered;

  /** Creates a tracer, in the {@link Context} of its call. */
  CallTracer(
      ChannelPicker.Choice choice, CallOptions options, boolean streaming, Set<Code> failureCodes) {
    this.choice = choice;
    this.deadline = earlier(options.getDeadline(), Context.current().getDeadline());
    this.streaming = streaming;
    this.failureCodes = failureCodes;
  }

  private static @Nullable Deadline earlier(@Nullable Deadline a, @Nullable Deadline b) {
    return a == null ? b : b == null ? a : a.minimum(b);
  }

  /** Starts the lease. Idempotent. */
  void start() {
    if (started.compareAndSet(false, true)) {
      lease = choice.track();
      endIfClosed();
    }
  }

  // Headers are reported after their write, when a unary call may have been answered already. Timed
  // from then, a slow server would look fast.
  @Override
  public void outboundMessage(int sequence) {
    start();
  }

  @Override
  public void outboundHeaders() {
    start();
  }

  @Override
  public void inboundHeaders() {
    answered = true;
  }

  @Override
  public void inboundTrailers(Metadata trailers) {
    Lease<SubchannelServer> current = lease;
    if (current != null) {
      LoadReports.forward(trailers, current);
    }
  }

  @Override
  public void streamClosed(Status status) {
    closedWith = status;
    start();
    endIfClosed();
  }

  private void endIfClosed() {
    Lease<SubchannelServer> current = lease;
    Status status = closedWith;
    if (current == null || status == null) {
      return;
    }
    if (status.getCode() == Code.CANCELLED && deadline != null && deadline.isExpired()) {
      // With retries enabled, as they are by default, this is how a stream hears of its deadline.
      status = Status.DEADLINE_EXCEEDED;
    }
    Code code = status.getCode();
    boolean timedOut = code == Code.DEADLINE_EXCEEDED;
    // A deadline is a usual way to end a stream that is working.
    if (failureCodes.contains(code) && !(timedOut && streaming && answered)) {
      current.failure(status.asException());
    } else if (timedOut || code == Code.CANCELLED) {
      current.cancel();
    } else {
      current.success();
    }
  }
}
