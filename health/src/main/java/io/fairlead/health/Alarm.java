package io.fairlead.health;

import io.fairlead.Time;
import java.time.Duration;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * One timer whose task runs in a queue, and which is used only from that queue. Unlike a bare timer
 * it never fires once cancelled or set again, even if it had already fallen due.
 */
final class Alarm {
  private final Time time;
  private final Executor queue;
  private Time.@Nullable Timer timer;
  private long generation;

  Alarm(Time time, Executor queue) {
    this.time = time;
    this.queue = queue;
  }

  /** Runs {@code task} after {@code delay}, in place of whatever was set. */
  void set(Duration delay, Runnable task) {
    cancel();
    long expected = generation;
    Runnable ring =
        () -> {
          if (generation == expected) {
            timer = null;
            task.run();
          }
        };
    timer = time.schedule(delay, () -> queue.execute(ring));
  }

  void cancel() {
    generation++;
    if (timer != null) {
      timer.cancel();
      timer = null;
    }
  }

  boolean isSet() {
    return timer != null;
  }
}
