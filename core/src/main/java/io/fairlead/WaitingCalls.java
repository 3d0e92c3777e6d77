package io.fairlead;

import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * The calls that are waiting for a server. They try again, oldest first, on each new picker that
 * could serve them.
 */
final class WaitingCalls {
  static final int DEFAULT_LIMIT = 10_000;

  /** A thread in a hurry wakes this many calls itself, and leaves more to a worker. */
  private static final int FEW = 8;

  final Time time;

  private final Router<?> router;
  private final Map<Long, Runnable> plain = new ConcurrentSkipListMap<>();

  /** Calls with attributes, which may lead to servers that a plain pick does not reach. */
  private final Map<Long, Runnable> routed = new ConcurrentSkipListMap<>();

  private final AtomicLong tickets = new AtomicLong();
  private final AtomicInteger count = new AtomicInteger();
  private volatile int limit = DEFAULT_LIMIT;
  private volatile @Nullable ConnectivityState stateAtLastPicker;

  WaitingCalls(Router<?> router, Time time) {
    this.router = router;
    this.time = time;
  }

  static int checkLimit(int limit) {
    return Checks.atLeast("maxWaiters", limit, 0);
  }

  void setLimit(int limit) {
    this.limit = checkLimit(limit);
  }

  /** Runs {@code retry} on new pickers, until the returned action is run. */
  Runnable enlist(Request request, Runnable retry) {
    int most = limit;
    if (count.getAndUpdate(n -> n < most ? n + 1 : n) >= most) {
      throw new NoServerException(
          NoServerException.Reason.OVERLOADED,
          "Too many calls are waiting (maxWaiters is " + most + ")",
          null);
    }
    long ticket = tickets.getAndIncrement();
    Map<Long, Runnable> line = request.hasAttributes() ? routed : plain;
    line.put(ticket, retry);
    return () -> {
      if (line.remove(ticket) != null) {
        count.decrementAndGet();
      }
    };
  }

  void onPickerChanged() {
    if (count.get() == 0) {
      stateAtLastPicker = null;
      return;
    }
    ConnectivityState state = router.state();
    boolean sameState = state == stateAtLastPicker;
    stateAtLastPicker = state;
    // One pick stands in for them all, or each failed connection would cost a try for each call.
    boolean hopeless =
        sameState
            && state != ConnectivityState.READY
            && count.get() > FEW
            && router.tryPick() == null;
    if (hopeless && routed.isEmpty()) {
      return;
    }
    Runnable wake = () -> wake(hopeless);
    if (count.get() > FEW && ControlQueue.isHurried()) {
      time.offload(wake);
    } else {
      wake.run();
    }
  }

  private void wake(boolean onlyRouted) {
    // A copy, since a woken call may go on to enlist another, which has already seen this picker.
    var calls = new TreeMap<>(routed);
    if (!onlyRouted) {
      calls.putAll(plain);
    }
    calls.values().forEach(Runnable::run);
  }
}
