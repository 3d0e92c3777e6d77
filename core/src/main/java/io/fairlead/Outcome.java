package io.fairlead;

/** How a call ended. */
public enum Outcome {
  /** The server did its job, even if the answer was "no". */
  SUCCESS,
  /** The server, or the way to it, was at fault. A timeout is a failure. */
  FAILURE,
  /** The caller gave up. It says nothing for or against the server. */
  CANCELLED
}
