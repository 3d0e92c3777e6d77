package io.fairlead;

/** Whether a server, or a router over many, can take calls. */
public enum ConnectivityState {
  /** Not connected, and not trying until a call needs it. */
  IDLE,
  /** Expected to be ready soon. */
  CONNECTING,
  /** Can take calls. */
  READY,
  /** Cannot take calls, but may recover. */
  TRANSIENT_FAILURE,
  /** Closed or removed. */
  SHUTDOWN;

  /**
   * Returns the state of a whole: READY if any part is, else CONNECTING if any is, else IDLE if any
   * is, else TRANSIENT_FAILURE, as it is with no parts.
   */
  public static ConnectivityState aggregate(Iterable<ConnectivityState> parts) {
    ConnectivityState whole = TRANSIENT_FAILURE;
    for (ConnectivityState part : parts) {
      if (part == READY) {
        return READY;
      } else if (part == CONNECTING || (part == IDLE && whole != CONNECTING)) {
        whole = part;
      }
    }
    return whole;
  }
}
