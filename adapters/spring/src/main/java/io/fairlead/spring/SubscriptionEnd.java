package io.fairlead.spring;

import java.util.concurrent.CompletableFuture;

/**
 * The end of one subscription to a WebClient call, which travels as an attribute of its request.
 */
final class SubscriptionEnd {
  static final String ATTRIBUTE = SubscriptionEnd.class.getName();

  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  /** Runs {@code action} at the end, or now if that has come. */
  @SuppressWarnings("FutureReturnValueIgnored") // the actions only cancel leases
  void then(Runnable action) {
    ended.thenRun(action);
  }

  void arrive() {
    ended.complete(true);
  }
}
