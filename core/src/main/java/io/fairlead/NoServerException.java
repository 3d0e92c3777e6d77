package io.fairlead;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/** Thrown when a router has no server for a request. The message says why; no call was made. */
public final class NoServerException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Why there was no server. */
  private final Reason reason;

  /** Creates an exception whose {@code cause}, if any, is the error of a source or a policy. */
  public NoServerException(Reason reason, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.reason = requireNonNull(reason);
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
