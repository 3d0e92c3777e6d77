package io.fairlead.grpc;

import io.fairlead.Request;
import io.grpc.CallOptions;
import io.grpc.Context;
import io.grpc.Deadline;
import io.grpc.LoadBalancer.PickSubchannelArgs;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.MethodType;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One attempt of a gRPC call, as the router sees it.
 *
 * @param earlier how many attempts came before, which is above 0 for a retry or a hedge
 */
record Attempt(MethodDescriptor<?, ?> method, CallOptions options, Request request, int earlier) {
  private static final Request STREAMING = Request.any().streaming();

  static Attempt of(PickSubchannelArgs args, ChannelConfig config) {
    Metadata headers = args.getHeaders();
    Metadata.Key<String> keyHeader = config.keyHeader();
    String key = keyHeader == null ? null : valueOf(keyHeader, headers);
    Request request;
    if (args.getMethodDescriptor().getType() != MethodType.UNARY) {
      request = key == null ? STREAMING : Request.of(key).streaming();
    } else {
      request = key == null ? Request.any() : Request.of(key);
    }
    for (Metadata.Key<String> header : config.attributeHeaders()) {
      String value = valueOf(header, headers);
      if (value != null) {
        request = request.withAttribute(header.originalName(), value);
      }
    }
    return new Attempt(
        args.getMethodDescriptor(), args.getCallOptions(), request, TriedServers.countOf(headers));
  }

  private static @Nullable String valueOf(Metadata.Key<String> header, Metadata headers) {
    Iterable<String> values = headers.getAll(header);
    String joined = values == null ? "" : String.join(",", values);
    return joined.isEmpty() ? null : joined;
  }

  /** Returns the earlier of the call's own deadline and that of its {@code context}. */
  @Nullable Deadline deadlineIn(Context context) {
    Deadline own = options.getDeadline();
    Deadline inherited = context.getDeadline();
    return own == null ? inherited : inherited == null ? own : own.minimum(inherited);
  }

  /** Returns the request, with the time that is left until {@code deadline} as its timeout. */
  Request requestUntil(@Nullable Deadline deadline) {
    return deadline == null
        ? request
        : request.withTimeout(
            Duration.ofNanos(Math.max(1, deadline.timeRemaining(TimeUnit.NANOSECONDS))));
  }
}
