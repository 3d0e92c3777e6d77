package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;

/**
 * The retry budgets that the routers above one route keep for it. The route holds them, so they go
 * when it goes. There is one for each {@link Retry} in use, and more than one is rare. Lock-free.
 */
final class RouteBudgets {
  private static final int MOST_KEPT = 4;

  private final AtomicReference<List<RetryState>> budgets = new AtomicReference<>(List.of());

  RetryState forRetry(Retry retry) {
    while (true) {
      List<RetryState> known = requireNonNull(budgets.get());
      for (int i = 0; i < known.size(); i++) {
        if (known.get(i).retry.equals(retry)) {
          return known.get(i);
        }
      }
      budgets.compareAndSet(
          known,
          Stream.concat(Stream.of(new RetryState(retry)), known.stream())
              .limit(MOST_KEPT)
              .toList());
    }
  }
}
