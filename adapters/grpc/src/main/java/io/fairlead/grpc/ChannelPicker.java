package io.fairlead.grpc;

import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.grpc.LimitAdmissions.Admission;
import io.fairlead.sticky.StickyRouter;
import io.grpc.ClientStreamTracer;
import io.grpc.ConnectivityState;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.LoadBalancer.Helper;
import io.grpc.LoadBalancer.PickResult;
import io.grpc.LoadBalancer.PickSubchannelArgs;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.LoadBalancer.SubchannelPicker;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * Asks the router for each call, and decides when the call's lease starts.
 *
 * <p>Every lease must end, but gRPC reports the end only of a stream that it has started. It may
 * drop a pick. It also drops a stream in silence if the call ends while the stream is replayed from
 * the buffer, waits for a token, or waits out a retry's back-off. So those streams get their lease
 * only when they first send. All others get it as they are created, which lets a burst of picks see
 * each other's load. An adaptive limit is the exception: see {@link LimitAdmissions}.
 */
final class ChannelPicker extends SubchannelPicker {
  private final Router<SubchannelServer> router;
  private final ChannelConfig config;
  private final ServerChoice servers;
  private final LimitAdmissions admissions;
  private final boolean holding;
  private final boolean channelFetchesTokens;

  /** The thread on which gRPC is picking again for its buffered calls, while it does. */
  private volatile @Nullable Thread replaying;

  /**
   * Creates a picker.
   *
   * @param holding whether to leave every call in gRPC's buffer
   * @param channelFetchesTokens whether the channel's own credentials may include call credentials
   */
  ChannelPicker(
      Router<SubchannelServer> router,
      ChannelConfig config,
      LimitAdmissions admissions,
      boolean holding,
      boolean channelFetchesTokens) {
    this.router = router;
    this.config = config;
    this.servers = new ServerChoice(router, config);
    this.admissions = admissions;
    this.holding = holding;
    this.channelFetchesTokens = channelFetchesTokens;
  }

  /** Hands this picker to gRPC, from the synchronization context. */
  void publish(Helper helper, ConnectivityState state) {
    replaying = Thread.currentThread();
    helper.updateBalancingState(state, this);
    // Some versions replay at once, and others in a task that they have now queued.
    helper.getSynchronizationContext().execute(() -> replaying = null);
  }

  private boolean isReplaying() {
    return Thread.currentThread().equals(replaying);
  }

  @Override
  public PickResult pickSubchannel(PickSubchannelArgs args) {
    if (holding) {
      return PickResult.withNoResult();
    }
    try {
      return pick(args);
    } catch (NoServerException e) {
      return refusal(e);
    } catch (Throwable t) {
      // A drop fails even a call that waits for ready, which no change of state would help.
      return PickResult.withDrop(
          Status.INTERNAL.withDescription("The pick failed: " + t).withCause(t));
    }
  }

  private PickResult pick(PickSubchannelArgs args) {
    boolean limited = config.limitTarget() != null;
    Admission admission = limited ? admissions.find(args.getHeaders()) : null;
    if (admission != null) {
      return resultOf(admission, args);
    }
    Attempt attempt = Attempt.of(args, config);
    List<String> kept =
        attempt.earlier() > 0 && isReplaying() ? TriedServers.ofBuffered(args.getHeaders()) : null;
    List<String> tried = kept == null ? servers.triedBefore(attempt) : kept;
    SubchannelServer server = servers.choose(attempt, tried);
    if (server == null) {
      if (!tried.isEmpty()) {
        TriedServers.onBuffered(args.getHeaders(), tried);
      }
      return PickResult.withNoResult();
    } else if (limited && attempt.earlier() == 0 && !attempt.request().isStreaming()) {
      return resultOf(admissions.add(args.getHeaders(), acquire(attempt, server)), args);
    }
    return new Choice(server, attempt, tried, null).toResult();
  }

  private CompletableFuture<Lease<SubchannelServer>> acquire(
      Attempt attempt, SubchannelServer chosen) {
    // A replay runs in the context of whatever the thread was doing, which is not this call.
    Request request =
        attempt.requestUntil(attempt.deadlineIn(isReplaying() ? Context.ROOT : Context.current()));
    Lease<SubchannelServer> lease = router.tryAcquire(request.preferring(chosen.id()));
    if (lease != null) {
      return CompletableFuture.completedFuture(lease);
    }
    // With no retries and nothing to open, this is the wait of any call for the limit.
    return router.openAsync(request.withoutRetries(), CompletableFuture::completedFuture);
  }

  private PickResult resultOf(Admission admission, PickSubchannelArgs args) {
    if (!admission.lease.isDone() || admission.lease.isCancelled()) {
      return PickResult.withNoResult();
    }
    try {
      SubchannelServer server = admission.lease.join().server();
      server.link().onPicked();
      return new Choice(server, Attempt.of(args, config), List.of(), admission).toResult();
    } catch (CompletionException e) {
      if (e.getCause() instanceof NoServerException refusal
          && refusal.reason() == Reason.OVERLOADED) {
        admission.claim();
        throw refusal;
      }
      admission.withdraw(); // the pool has changed during the wait
      return PickResult.withNoResult();
    }
  }

  private static PickResult refusal(NoServerException e) {
    return switch (e.reason()) {
      // A balancer is closed when gRPC is about to replace it, so the call can wait for the next.
      case CONNECTING, CLOSED -> PickResult.withNoResult();
      // gRPC does not retry a drop, which would only add to the load.
      case OVERLOADED ->
          PickResult.withDrop(
              Status.RESOURCE_EXHAUSTED.withDescription(e.getMessage()).withCause(e));
      case UNAVAILABLE, TIMED_OUT ->
          PickResult.withError(Status.UNAVAILABLE.withDescription(e.getMessage()).withCause(e));
    };
  }

  @Override
  public String toString() {
    return "ChannelPicker[" + router + "]";
  }

  /** A chosen server, which gRPC asks for a tracer if it goes on to make a stream. */
  final class Choice extends ClientStreamTracer.Factory {
    private final SubchannelServer server;
    private final Attempt attempt;
    private final List<String> tried;
    private final @Nullable Admission admission;

    private Choice(
        SubchannelServer server,
        Attempt attempt,
        List<String> tried,
        @Nullable Admission admission) {
      this.server = server;
      this.attempt = attempt;
      this.tried = tried;
      this.admission = admission;
    }

    /** A link that is not ready causes a new picker when that changes. */
    private PickResult toResult() {
      Subchannel subchannel = server.link().readySubchannel();
      return subchannel == null
          ? PickResult.withNoResult()
          : PickResult.withSubchannel(subchannel, this);
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(
        ClientStreamTracer.StreamInfo info, Metadata headers) {
      TriedServers.onSent(attempt, server.id());
      var tracer = new CallTracer(this, attempt.deadlineIn(Context.current()), config.statuses());
      boolean fetchesToken = channelFetchesTokens || attempt.options().getCredentials() != null;
      if (!fetchesToken && !isReplaying() && attempt.earlier() == 0) {
        tracer.start();
      }
      return tracer;
    }

    boolean isStreaming() {
      return attempt.request().isStreaming();
    }

    /** Returns the call's lease, or null if the balancer has closed since the pick. */
    @Nullable Lease<SubchannelServer> startLease(@Nullable Deadline deadline) {
      if (admission != null && admission.claim()) {
        return admission.lease.join();
      }
      try {
        // It is too late to refuse the call, but it still counts against a limit.
        Request request = attempt.requestUntil(deadline).exemptFromLimits();
        Lease<SubchannelServer> lease = router.track(server, request);
        String key = request.key();
        if (key != null
            && router instanceof StickyRouter<?> sticky
            && (isStreaming() || sticky.index().expiresPins())) {
          lease.whenEnded(sticky.index().hold(key));
        }
        return lease;
      } catch (NoServerException closed) {
        return null;
      }
    }

    void onNeverSent() {
      if (admission != null) {
        admission.withdraw();
      }
    }

    void onFailed() {
      TriedServers.onFailed(attempt, tried, server.id());
    }
  }
}
