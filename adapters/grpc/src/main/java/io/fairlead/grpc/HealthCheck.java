package io.fairlead.grpc;

import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.Context;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.SynchronizationContext;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Client-side health checking (gRFC A17) on one connection, for one service name. Used only in the
 * synchronization context.
 *
 * <p>It keeps a {@code Health/Watch} call open. If that ends, the server is unhealthy and the call
 * is made again: at once if it had been answered, and otherwise after a back-off. A server that
 * does not implement the call is healthy.
 */
final class HealthCheck {
  private static final Logger logger = LoggerFactory.getLogger(FairleadLoadBalancerProvider.class);
  private static final MethodDescriptor<byte[], byte[]> WATCH =
      MethodDescriptor.newBuilder(new Bytes(), new Bytes())
          .setType(MethodDescriptor.MethodType.SERVER_STREAMING)
          .setFullMethodName("grpc.health.v1.Health/Watch")
          .build();

  private static final int STATUS_FIELD = 1;
  private static final int SERVING = 1;
  private static final int NOT_SERVING = 2;
  private static final int SERVICE_UNKNOWN = 3;

  // gRPC's back-off for connections.
  private static final double FIRST_BACKOFF_MILLIS = 1_000;
  private static final double LONGEST_BACKOFF_MILLIS = 120_000;
  private static final double BACKOFF_GROWTH = 1.6;
  private static final double JITTER = 0.2;

  /** Hears what the check finds. */
  interface Verdicts {
    void onHealthy();

    void onUnhealthy(String reason);
  }

  private final Subchannel subchannel;
  private final String service;
  private final SynchronizationContext context;
  private final Time.Alarm retry;
  private final Verdicts verdicts;
  private @Nullable Watch current;
  private double backoffMillis = FIRST_BACKOFF_MILLIS;

  HealthCheck(
      Subchannel subchannel,
      String service,
      SynchronizationContext context,
      Time.Alarm retry,
      Verdicts verdicts) {
    this.subchannel = subchannel;
    this.service = service;
    this.context = context;
    this.retry = retry;
    this.verdicts = verdicts;
  }

  void start() {
    // This thread may be in the middle of a user's call, whose deadline must not end the check.
    Context.ROOT.run(
        () -> {
          var watch = new Watch();
          current = watch;
          watch.call.start(watch, new Metadata());
          watch.call.sendMessage(ProtobufFields.ofText(service));
          watch.call.halfClose();
          watch.call.request(1);
        });
  }

  /** Ends the check. Its open call would otherwise keep a dropped connection alive. */
  void stop() {
    retry.cancel();
    if (current != null) {
      current.call.cancel("The health check is no longer needed", null);
      current = null;
    }
  }

  private void onAnswer(byte[] answer) {
    backoffMillis = FIRST_BACKOFF_MILLIS;
    String finding;
    try {
      finding =
          switch ((int) ProtobufFields.numbersOf(answer, STATUS_FIELD)[STATUS_FIELD]) {
            case SERVING -> null;
            case NOT_SERVING -> "says NOT_SERVING";
            case SERVICE_UNKNOWN -> "says SERVICE_UNKNOWN";
            default -> "says UNKNOWN";
          };
    } catch (IllegalArgumentException e) {
      finding = "gave a malformed answer";
    }
    if (finding == null) {
      verdicts.onHealthy();
    } else {
      fail(finding);
    }
  }

  private void onEnded(Status status, boolean answered) {
    current = null;
    if (status.getCode() == Status.Code.UNIMPLEMENTED) {
      logger.error(
          "The service config asks for health checks, but {} has no health service; it counts as healthy",
          Checks.printable(SubchannelServer.addressOf(subchannel.getAddresses())));
      verdicts.onHealthy();
      return;
    }
    fail("ended with " + status.getCode());
    if (answered) {
      start();
    } else {
      double jitter = ThreadLocalRandom.current().nextDouble(1 - JITTER, 1 + JITTER);
      retry.set(Duration.ofMillis((long) (backoffMillis * jitter)), this::start);
      backoffMillis = Math.min(LONGEST_BACKOFF_MILLIS, backoffMillis * BACKOFF_GROWTH);
    }
  }

  private void fail(String finding) {
    verdicts.onUnhealthy("the health check of " + Checks.quote(service) + " " + finding);
  }

  private final class Watch extends ClientCall.Listener<byte[]> {
    final ClientCall<byte[], byte[]> call =
        subchannel.asChannel().newCall(WATCH, CallOptions.DEFAULT);
    private boolean answered;

    @Override
    public void onMessage(byte[] answer) {
      ifCurrent(
          () -> {
            answered = true;
            call.request(1);
            onAnswer(answer);
          });
    }

    @Override
    public void onClose(Status status, Metadata trailers) {
      ifCurrent(() -> onEnded(status, answered));
    }

    private void ifCurrent(Runnable event) {
      context.execute(
          () -> {
            if (equals(current)) {
              event.run();
            }
          });
    }
  }

  private static final class Bytes implements MethodDescriptor.Marshaller<byte[]> {
    @Override
    public InputStream stream(byte[] message) {
      return new ByteArrayInputStream(message);
    }

    @Override
    public byte[] parse(InputStream stream) {
      try {
        return stream.readAllBytes();
      } catch (IOException e) {
        throw new UncheckedIOException(e);
      }
    }
  }
}
