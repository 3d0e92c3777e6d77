package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.Collection;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Carries a source's findings into the control queue, for as long as it is the current source. */
final class BalancerSourceSink<S extends Server> implements ServerSource.Sink<S> {
  private final BalancerControl control;

  /** The newest list. One that is still queued when a newer one arrives is skipped. */
  private final AtomicReference<@Nullable ListChange> newest = new AtomicReference<>();

  BalancerSourceSink(BalancerControl control) {
    this.control = control;
  }

  @Override
  public void update(Collection<? extends S> servers) {
    if (!control.isCurrent(this)) {
      return;
    }
    ListChange change;
    try {
      change = control.registry.checkAndWithdraw(servers);
    } catch (RuntimeException e) {
      reportError(e);
      return;
    }
    newest.set(change);
    control.submitChange(
        () -> {
          // Applying the newest list here keeps afterUpdates true for the list that it replaced.
          ListChange latest = newest.get();
          if (latest != null && control.isCurrent(this)) {
            control.update(latest);
          }
          newest.compareAndSet(change, null);
          control.afterPublishing(change::release);
        },
        change.listings.size());
  }

  @Override
  public void reportError(Throwable error) {
    requireNonNull(error, "error");
    control.submitChange(
        () -> {
          if (control.isCurrent(this)) {
            control.onSourceError(error);
          }
        },
        0);
  }

  @Override
  public void afterUpdates(Runnable task) {
    control.afterPublishing(requireNonNull(task, "task"));
  }
}
