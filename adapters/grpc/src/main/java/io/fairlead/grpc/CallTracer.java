package io.fairlead.grpc;

import io.fairlead.Lease;
import io.grpc.ClientStreamTracer;
import io.grpc.Deadline;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Holds the lease of one stream, and turns the stream's status into its outcome. */
final class CallTracer extends ClientStreamTracer {
  private static final Metadata.Key<String> PUSHBACK =
      Metadata.Key.of("grpc-retry-pushback-ms", Metadata.ASCII_STRING_MARSHALLER);

  /**
   * Only its text tells a limit on size from overload. These are gRPC's words in Java, Go and C.
   */
  private static final Pattern TOO_LARGE =
      Pattern.compile(
          "message (exceeds maximum size|too large|(after decompression )?larger than max)");

  private final ChannelPicker.Choice choice;
  private final @Nullable Deadline deadline;
  private final StatusRules rules;
  private final AtomicBoolean started = new AtomicBoolean();

  // Each of start and streamClosed writes one of these and then reads the other, so at least one of
  // them ends the lease however they race.
  private volatile @Nullable Lease<SubchannelServer> lease;
  private volatile @Nullable Status closedWith;

  private volatile boolean sent;
  private volatile boolean answered;
  private volatile @Nullable String pushback;

  CallTracer(ChannelPicker.Choice choice, @Nullable Deadline deadline, StatusRules rules) {
    this.choice = choice;
    this.deadline = deadline;
    this.rules = rules;
  }

  /** Starts the lease. Idempotent. */
  void start() {
    if (started.compareAndSet(false, true)) {
      lease = choice.startLease(deadline);
      endIfClosed();
    }
  }

  private void onSent() {
    if (!sent) {
      sent = true;
      start();
    }
  }

  // Headers are reported after their write, when a unary call may have been answered already. Timed
  // from then, a slow server would look fast.
  @Override
  public void outboundMessage(int sequence) {
    onSent();
  }

  @Override
  public void outboundHeaders() {
    onSent();
  }

  @Override
  public void inboundHeaders() {
    answered = true;
    onSent();
  }

  @Override
  public void inboundTrailers(Metadata trailers) {
    onSent();
    pushback = trailers.get(PUSHBACK);
    Lease<SubchannelServer> current = lease;
    if (current != null) {
      LoadReports.forward(trailers, current);
    }
  }

  @Override
  public void streamClosed(Status status) {
    closedWith = status;
    if (!started.get()) {
      choice.onNeverSent(); // its credentials failed, for example, so no server is involved
    }
    endIfClosed();
    if (!status.isOk()) {
      choice.onFailed();
    }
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
    if (code == Code.OK) {
      current.success();
    } else if (isBlameless(status)) {
      current.cancel();
    } else if (rules.overloads().contains(code)) {
      current.overloaded(pause());
    } else if (rules.failures().contains(code)) {
      current.failure(status.asException());
    } else if (code == Code.DEADLINE_EXCEEDED) {
      current.cancel();
    } else {
      current.successWithoutLatency();
    }
  }

  /** Returns whether the call was ended by the client's own doing. */
  private boolean isBlameless(Status status) {
    return switch (status.getCode()) {
      case CANCELLED -> true;
      // A deadline is a usual way to end a stream that is working.
      case DEADLINE_EXCEEDED -> answered && choice.isStreaming();
      case RESOURCE_EXHAUSTED -> TOO_LARGE.matcher(String.valueOf(status.getDescription())).find();
      default -> !sent;
    };
  }

  /** Returns how long the server has asked to be left alone (gRFC A6), or zero. */
  private Duration pause() {
    String millis = pushback;
    try {
      return millis == null ? Duration.ZERO : Duration.ofMillis(Integer.parseInt(millis));
    } catch (NumberFormatException e) {
      return Duration.ZERO;
    }
  }
}
