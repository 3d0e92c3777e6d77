package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Thrown when a router has no server for a request. The message says why; no call was made. */
public final class NoServerException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Why there was no server. */
  private final Reason reason;

  /** The adaptive limit that refused the call, in which it may wait for room. */
  final transient @Nullable AdaptiveLimit limit;

  /** Creates a refusal by a limit. It has no stack trace, since overload is when time is scarce. */
  NoServerException(String message, @Nullable AdaptiveLimit limit) {
    super(message, null, /* enableSuppression= */ true, /* writableStackTrace= */ false);
    this.reason = Reason.OVERLOADED;
    this.limit = limit;
  }

  /** Creates an exception whose {@code cause}, if any, is the error of a source or a policy. */
  public NoServerException(Reason reason, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.reason = requireNonNull(reason);
    this.limit = null;
  }

  /**
   * Returns the adaptive limits behind this refusal. A group's has its children's as suppressed.
   */
  List<AdaptiveLimit> adaptiveLimits() {
    if (limit != null) {
      return List.of(limit);
    }
    var limits = new ArrayList<AdaptiveLimit>(0);
    for (Throwable inner : getSuppressed()) {
      if (inner instanceof NoServerException refusal) {
        limits.addAll(refusal.adaptiveLimits());
      }
    }
    return limits;
  }

  /** Returns the kind of refusal. */
  public Reason reason() {
    return reason;
  }

  /** The kinds of refusal. Later releases may add more. */
  public enum Reason {
    /** Servers, or their list, are on the way. A call with a timeout waits for them. */
    CONNECTING,
    /** No server is listed, healthy or eligible. Only a call that waits for ready waits. */
    UNAVAILABLE,
    /** A limit on calls in flight, or on waiting calls, has been reached. */
    OVERLOADED,
    /** The call waited as long as it was allowed to. */
    TIMED_OUT,
    /** The router is closed. */
    CLOSED
  }
}
