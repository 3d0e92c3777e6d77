package io.fairlead.grpc;

import io.fairlead.Request;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/**
 * Finds out which servers a call's earlier attempts went to. gRPC tells a policy only how many
 * attempts there were, so there are two other ways to know.
 *
 * <p>{@link #INTERCEPTOR} gives each call a list in its options, which all its attempts share. That
 * is exact. Without it, a failed attempt leaves a note on its thread, because gRPC picks for a
 * retry on the thread that closed the attempt before. A note is used only by the next attempt
 * number of the same method and key. A hedge may still find another call's note, and then merely
 * avoids a server that has just failed.
 */
final class TriedServers {
  /** Makes the servers that a call has tried known to all its attempts. */
  static final ClientInterceptor INTERCEPTOR = new Interceptor();

  private static final Metadata.Key<String> PREVIOUS_ATTEMPTS =
      Metadata.Key.of("grpc-previous-rpc-attempts", Metadata.ASCII_STRING_MARSHALLER);
  private static final CallOptions.Key<Queue<String>> SHARED_IDS =
      CallOptions.Key.create("io.fairlead.tried");
  private static final ThreadLocal<@Nullable Note> lastFailure = new ThreadLocal<>();

  /** Its lock is met only where gRPC takes one too: in buffering a call and in replaying it. */
  private static final Map<Metadata, List<String>> buffered =
      Collections.synchronizedMap(new WeakHashMap<>());

  /** gRPC allows 5 attempts unless told otherwise. This bounds a count that a proxy passed on. */
  private static final int MOST_ATTEMPTS = 16;

  private record Note(String method, long keyHash, int attempts, List<String> ids) {}

  private TriedServers() {}

  /** Returns how many attempts came before the one with {@code headers}. */
  static int countOf(Metadata headers) {
    String count = headers.get(PREVIOUS_ATTEMPTS);
    try {
      return count == null ? 0 : Math.max(0, Math.min(MOST_ATTEMPTS, Integer.parseInt(count)));
    } catch (NumberFormatException e) {
      return 0;
    }
  }

  /** Returns the ids that the attempts before {@code attempt} went to, or null if not known. */
  static @Nullable List<String> before(Attempt attempt) {
    Queue<String> shared = attempt.options().getOption(SHARED_IDS);
    if (shared != null) {
      return List.copyOf(shared);
    }
    Note note = lastFailure.get();
    if (note != null
        && note.attempts == attempt.earlier()
        && note.keyHash == attempt.request().hash()
        && note.method.equals(attempt.method().getFullMethodName())) {
      return note.ids;
    }
    return null;
  }

  /** Keeps {@code ids} for an attempt that gRPC will buffer, and pick for on another thread. */
  static void onBuffered(Metadata headers, List<String> ids) {
    buffered.put(headers, ids);
  }

  /** Returns what was kept for a buffered attempt, or null. */
  static @Nullable List<String> ofBuffered(Metadata headers) {
    return buffered.get(headers);
  }

  /** Returns {@code request} as a retry that avoids {@code ids}. */
  static Request avoiding(Request request, List<String> ids) {
    // Even with no server known, a retry prefers those whose last call worked.
    Request retry = request.retrying(() -> "");
    for (String id : ids) {
      retry = retry.excluding(() -> id);
    }
    return retry;
  }

  static void onSent(Attempt attempt, String id) {
    if (attempt.earlier() > 0) {
      lastFailure.remove();
    }
    Queue<String> shared = attempt.options().getOption(SHARED_IDS);
    if (shared != null) {
      shared.add(id);
    }
  }

  static void onFailed(Attempt attempt, List<String> triedBefore, String id) {
    var ids = new ArrayList<>(triedBefore);
    ids.add(id);
    lastFailure.set(
        new Note(
            attempt.method().getFullMethodName(),
            attempt.request().hash(),
            attempt.earlier() + 1,
            ids));
  }

  private static final class Interceptor implements ClientInterceptor {
    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(
        MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
      return next.newCall(method, options.withOption(SHARED_IDS, new ConcurrentLinkedQueue<>()));
    }
  }
}
