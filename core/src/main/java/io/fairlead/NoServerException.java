package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Thrown when a router has no server for a request. The message says why; no call was made. */
public final class NoServerException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Why there was no server. */
  private final Reason reason;

  /** Where the call may wait, if an adaptive limit refused it. */
  private final transient @Nullable WaitingPlace place;

  /** Whether a worker is building a picker over the suspected servers for this retry. */
  private final transient boolean building;

  /** Creates an exception whose {@code cause}, if any, is the error of a source or a policy. */
  public NoServerException(Reason reason, String message, @Nullable Throwable cause) {
    super(message, cause);
    this.reason = requireNonNull(reason);
    this.place = null;
    this.building = false;
  }

  /** These have no stack trace, since they come in floods, and when time is scarce. */
  private NoServerException(
      Reason reason, String message, @Nullable WaitingPlace place, boolean building) {
    super(message, null, /* enableSuppression= */ true, /* writableStackTrace= */ false);
    this.reason = reason;
    this.place = place;
    this.building = building;
  }

  static NoServerException byLimit(String message, @Nullable WaitingPlace place) {
    return new NoServerException(Reason.OVERLOADED, message, place, /* building= */ false);
  }

  static NoServerException whileBuilding(String message) {
    return new NoServerException(Reason.CONNECTING, message, null, /* building= */ true);
  }

  /** Returns where the call may wait for room. */
  List<WaitingPlace> waitingPlaces() {
    return place != null
        ? List.of(place)
        : ofChildren().flatMap(inner -> inner.waitingPlaces().stream()).toList();
  }

  boolean awaitsBuild() {
    return building || ofChildren().anyMatch(NoServerException::awaitsBuild);
  }

  /** A group's refusal has those of its children as suppressed. */
  private Stream<NoServerException> ofChildren() {
    return Stream.of(getSuppressed())
        .filter(NoServerException.class::isInstance)
        .map(NoServerException.class::cast);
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
