package io.fairlead.grpc;

import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.grpc.ClientStreamTracer;
import io.grpc.ConnectivityState;
import io.grpc.LoadBalancer.Helper;
import io.grpc.LoadBalancer.PickResult;
import io.grpc.LoadBalancer.PickSubchannelArgs;
import io.grpc.LoadBalancer.Subchannel;
import io.grpc.LoadBalancer.SubchannelPicker;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.Status;
import org.jspecify.annotations.Nullable;

/** Asks the router for each call. A pick counts for nothing until gRPC makes a stream of it. */
final class ChannelPicker extends SubchannelPicker {
  private static final Request STREAMING = Request.any().streaming();

  private final Router<SubchannelServer> router;
  private final ChannelConfig config;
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
      boolean holding,
      boolean channelFetchesTokens) {
    this.router = router;
    this.config = config;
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

  @Override
  public PickResult pickSubchannel(PickSubchannelArgs args) {
    if (holding) {
      return PickResult.withNoResult();
    }
    try {
      Request request = requestOf(args);
      SubchannelServer server = router.pick(request);
      Subchannel subchannel = server.link().subchannel();
      // A server that is moving to a new address has none yet. The next picker follows at once.
      return subchannel == null
          ? PickResult.withNoResult()
          : PickResult.withSubchannel(subchannel, new Choice(server, request, isStreaming(args)));
    } catch (NoServerException e) {
      // A balancer is closed when gRPC is about to replace it, so the call can wait for the next.
      return e.reason() == Reason.CONNECTING || e.reason() == Reason.CLOSED
          ? PickResult.withNoResult()
          : PickResult.withError(Status.UNAVAILABLE.withDescription(e.getMessage()).withCause(e));
    } catch (Throwable t) {
      // A drop fails even a call that waits for ready, which no change of state would help.
      return PickResult.withDrop(
          Status.INTERNAL.withDescription("The pick failed: " + t).withCause(t));
    }
  }

  private Request requestOf(PickSubchannelArgs args) {
    Metadata.Key<String> keyHeader = config.keyHeader();
    String key = keyHeader == null ? null : valueOf(keyHeader, args);
    Request request;
    if (isStreaming(args)) {
      request = key == null ? STREAMING : Request.of(key).streaming();
    } else {
      request = key == null ? Request.any() : Request.of(key);
    }
    for (Metadata.Key<String> header : config.attributeHeaders()) {
      String value = valueOf(header, args);
      if (value != null) {
        request = request.withAttribute(header.originalName(), value);
      }
    }
    return request;
  }

  private static boolean isStreaming(PickSubchannelArgs args) {
    return args.getMethodDescriptor().getType() != MethodType.UNARY;
  }

  private static @Nullable String valueOf(Metadata.Key<String> header, PickSubchannelArgs args) {
    Iterable<String> values = args.getHeaders().getAll(header);
    String joined = values == null ? "" : String.join(",", values);
    return joined.isEmpty() ? null : joined;
  }

  @Override
  public String toString() {
    return "ChannelPicker[" + router + "]";
  }

  /** A chosen server, which gRPC asks for a tracer if it goes on to make a stream. */
  final class Choice extends ClientStreamTracer.Factory {
    private final SubchannelServer server;
    private final Request request;
    private final boolean streaming;

    private Choice(SubchannelServer server, Request request, boolean streaming) {
      this.server = server;
      this.request = request;
      this.streaming = streaming;
    }

    @Override
    public ClientStreamTracer newClientStreamTracer(
        ClientStreamTracer.StreamInfo info, Metadata headers) {
      var tracer = new CallTracer(this, info.getCallOptions(), streaming, config.failureCodes());
      // Starting now lets a burst of picks see each other's load. But gRPC never closes the stream
      // of a call that is cancelled while it is replayed from the buffer, or while its token is
      // fetched. So those calls count only once they show a sign of life.
      boolean fetchesToken = channelFetchesTokens || info.getCallOptions().getCredentials() != null;
      if (!fetchesToken && !Thread.currentThread().equals(replaying)) {
        tracer.start();
      }
      return tracer;
    }

    /** Starts the call, or returns null if the balancer has closed since the pick. */
    @Nullable Lease<SubchannelServer> track() {
      try {
        return router.track(server, request);
      } catch (NoServerException closed) {
        return null;
      }
    }
  }
}
