package io.fairlead.redis;

import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Sends writes in order, one batch at a time. Thread-safe and lock-free.
 *
 * <p>A lone write goes at once, and those that arrive while a batch is in flight share the next. If
 * each were a command of its own, a burst of thousands would time out in the connection's queue,
 * and the sticky calls behind it would too.
 *
 * @param <W> the type of write
 * @param <R> the answer to a batch, which each of its writes gets
 */
final class WriteBatcher<W, R> {
  private static final int LARGEST_BATCH = 256;

  private final Queue<Pending<W, R>> queue = new ConcurrentLinkedQueue<>();
  private final AtomicInteger queued = new AtomicInteger();
  private final AtomicBoolean sending = new AtomicBoolean();
  private final RedisConnection link;
  private final Function<List<W>, CompletableFuture<R>> sender;

  private record Pending<W, R>(W write, CompletableFuture<R> answer) {}

  WriteBatcher(RedisConnection link, Function<List<W>, CompletableFuture<R>> sender) {
    this.link = link;
    this.sender = sender;
  }

  CompletableFuture<R> add(W write) {
    if (queued.incrementAndGet() > RedisDialer.MOST_PENDING_COMMANDS) {
      queued.decrementAndGet();
      return CompletableFuture.failedFuture(link.report("has 100,000 writes waiting", null));
    }
    var pending = new Pending<W, R>(write, new CompletableFuture<>());
    queue.add(pending);
    sendIfIdle();
    return pending.answer;
  }

  @SuppressWarnings("FutureReturnValueIgnored") // the batch's own futures carry the outcome
  private void sendIfIdle() {
    // Whoever clears `sending` looks at the queue again, so no write is left behind.
    while (!queue.isEmpty() && sending.compareAndSet(false, true)) {
      List<Pending<W, R>> batch = take(LARGEST_BATCH);
      if (!batch.isEmpty()) {
        CompletableFuture.completedFuture(batch.stream().map(Pending::write).toList())
            .thenCompose(sender)
            .whenComplete((answer, error) -> finish(batch, answer, error));
        return;
      }
      sending.set(false);
    }
  }

  private void finish(List<Pending<W, R>> batch, R answer, @Nullable Throwable error) {
    if (error != null) {
      // In a stall, each later batch would otherwise wait for a timeout of its own in turn.
      batch.addAll(take(queued.get()));
    }
    sending.set(false);
    if (!queue.isEmpty()) {
      Time.system().offload(this::sendIfIdle); // this may be a caller's thread, which owes no more
    }
    for (Pending<W, R> pending : batch) {
      if (error == null) {
        pending.answer.complete(answer);
      } else {
        pending.answer.completeExceptionally(Stages.unwrap(error));
      }
    }
  }

  private List<Pending<W, R>> take(int most) {
    var taken = new ArrayList<Pending<W, R>>();
    for (Pending<W, R> next; taken.size() < most && (next = queue.poll()) != null; ) {
      taken.add(next);
    }
    queued.addAndGet(-taken.size());
    return taken;
  }
}
