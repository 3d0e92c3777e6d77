package io.fairlead.picker.group;

import io.fairlead.Time;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One timer whose task runs in a queue, and never once it is cancelled. Used in that queue. */
final class Alarm {
  private final GroupControl control;
  private Time.@Nullable Timer timer;
  private long generation;

  Alarm(GroupControl control) {
    this.control = control;
  }

  /** Runs {@code task} after {@code delay}, in place of any earlier task. */
  void set(Duration delay, Runnable task) {
    cancel();
    long expected = generation;
    Runnable event =
        () -> {
          if (generation == expected) {
            timer = null;
            task.run();
          }
        };
    timer = control.time().schedule(delay, () -> control.queue.execute(event));
  }

  boolean isSet() {
    return timer != null;
  }

  void cancel() {
    generation++;
    if (timer != null) {
      timer.cancel();
      timer = null;
    }
  }
}
