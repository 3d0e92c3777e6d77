package io.fairlead;

import org.jspecify.annotations.Nullable;

/**
 * Thrown when a store cannot answer: it is unreachable, slow, closed or full, or holds a value that
 * cannot be read. It never means "absent", and a write that ends with it may still have been made.
 */
public final class StoreException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** Creates an exception whose {@code message} holds no key or password. */
  public StoreException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
