package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.util.ArrayList;
import java.util.Map;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;

/**
 * The calls that are waiting for room under an {@link AdaptiveLimit}, newest first. Lock-free.
 *
 * <p>A call that ends wakes only as many as there is room for, and at most a few. One thread at a
 * time does the waking, in a loop. Otherwise calls that end at once would wake each other
 * recursively, and a long line would overflow the stack.
 */
final class PermitWaiters {
  private static final int MOST_PER_PERMIT = 4;

  /** A thread that has woken this many leaves the rest to a worker. */
  private static final int MOST_PER_THREAD = 16;

  private final NavigableMap<Long, Runnable> line = new ConcurrentSkipListMap<>();
  private final AtomicLong tickets = new AtomicLong();
  private final AtomicInteger count = new AtomicInteger();
  private final AtomicInteger wakesOwed = new AtomicInteger();
  private final Time time;

  PermitWaiters(Time time) {
    this.time = time;
  }

  boolean isEmpty() {
    return count.get() == 0;
  }

  /** Runs {@code wake} once when there may be room, unless the returned action is run first. */
  Runnable enlist(Runnable wake) {
    long ticket = tickets.getAndIncrement();
    count.incrementAndGet();
    line.put(ticket, wake);
    return () -> {
      if (line.remove(ticket) != null) {
        count.decrementAndGet();
      }
    };
  }

  void wake(int room) {
    if (room > 0 && wakesOwed.getAndAdd(Math.min(room, MOST_PER_PERMIT)) == 0) {
      wakeOwed(MOST_PER_THREAD);
    }
  }

  private void wakeOwed(long allowed) {
    long woken = 0;
    int batch;
    do {
      if (woken >= allowed) {
        time.offload(() -> wakeOwed(Long.MAX_VALUE));
        return;
      }
      // The batch is taken first, so that a call which is refused again cannot use up every wake.
      batch = Math.min(wakesOwed.get(), MOST_PER_PERMIT);
      var calls = new ArrayList<Runnable>(batch);
      for (Map.Entry<Long, Runnable> entry;
          calls.size() < batch && (entry = line.pollLastEntry()) != null; ) {
        count.decrementAndGet();
        calls.add(entry.getValue());
      }
      calls.forEach(ControlQueue::guard);
      woken += batch;
    } while (wakesOwed.addAndGet(-batch) != 0);
  }
}
