package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.util.Collection;
import java.util.Map;

/** Carries a source's findings into the control queue, for as long as it is the current source. */
final class BalancerSourceSink<S extends Server> implements ServerSource.Sink<S> {
  private final BalancerControl control;

  BalancerSourceSink(BalancerControl control) {
    this.control = control;
  }

  @Override
  public void update(Collection<? extends S> servers) {
    Map<String, ListedServer> listings;
    try {
      listings = ListedServer.ofAll(servers);
    } catch (RuntimeException e) {
      reportError(e);
      return;
    }
    submit(() -> control.update(listings));
  }

  @Override
  public void reportError(Throwable error) {
    requireNonNull(error, "error");
    submit(() -> control.onSourceError(error));
  }

  @Override
  public void afterUpdates(Runnable task) {
    control.afterPublishing(requireNonNull(task, "task"));
  }

  private void submit(Runnable event) {
    control.submit(
        () -> {
          if (control.isCurrent(this)) {
            event.run();
          }
        });
  }
}
