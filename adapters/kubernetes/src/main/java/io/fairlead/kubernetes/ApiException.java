package io.fairlead.kubernetes;

import java.io.IOException;
import java.time.Duration;

/** A request to the API server that failed. The message says what to do, and holds no token. */
final class ApiException extends IOException {
  private static final long serialVersionUID = 1L;

  /** The HTTP status, or 0 if there was none. */
  final int status;

  /** How long the server asked to be left alone, or zero. */
  final Duration retryAfter;

  ApiException(String message, int status, Duration retryAfter) {
    super(message);
    this.status = status;
    this.retryAfter = retryAfter;
  }

  /** Returns whether the server no longer has the version or the page that was asked for. */
  boolean isExpired() {
    return status == 410;
  }
}
