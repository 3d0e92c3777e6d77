package io.fairlead.http;

import java.io.IOException;
import java.net.SocketException;

/** Says that the server had closed a pooled connection, so the request needs another. */
final class StaleConnectionException extends SocketException {
  private static final long serialVersionUID = 1L;

  StaleConnectionException() {
    super("The server has closed the connection");
  }

  StaleConnectionException(IOException cause) {
    this();
    initCause(cause);
  }
}
