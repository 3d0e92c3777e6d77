package io.fairlead.sticky;

import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import java.util.concurrent.CompletableFuture;
import java.util.function.Predicate;

/** An index that a test can stall and break, as if it were across a network. */
final class RemoteIndex implements StickyIndex {
  final MemoryStickyIndex pins = MemoryStickyIndex.ofDefaults();
  CompletableFuture<Void> link = completedFuture(null);
  Predicate<String> registered = id -> false;
  Predicate<String> acceptsMoveTo = id -> true;
  Runnable beforeWrite = () -> {};

  void fail() {
    link = CompletableFuture.failedFuture(new StoreException("down", null));
  }

  void recover() {
    link = completedFuture(null);
  }

  @Override
  public CompletableFuture<String> getAsync(String key) {
    return link.thenCompose(up -> pins.getAsync(key));
  }

  @Override
  public CompletableFuture<String> compareAndExchangeAsync(
      String key, String expected, String next) {
    beforeWrite.run();
    return link.thenCompose(up -> pins.compareAndExchangeAsync(key, expected, next));
  }

  @Override
  public CompletableFuture<Boolean> isRegisteredAsync(String id) {
    return link.thenApply(up -> registered.test(id));
  }

  @Override
  public CompletableFuture<Boolean> proposeMoveAsync(String key, String from, String to) {
    return link.thenApply(up -> acceptsMoveTo.test(to));
  }
}
