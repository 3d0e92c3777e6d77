package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** A picker whose first pick also runs a task, so that pickers without a task test nothing. */
final class FirstPickHook implements Picker {
  private final AtomicBoolean ran = new AtomicBoolean();
  private final Supplier<Picker> picker;
  private final Runnable task;

  /** {@code picker} is asked after the task has run, so the task may replace it. */
  FirstPickHook(Runnable task, Supplier<Picker> picker) {
    this.task = task;
    this.picker = picker;
  }

  @Override
  public @Nullable Member pick(Request request) {
    if (!ran.get() && ran.compareAndSet(false, true)) {
      ControlQueue.hurry(task);
    }
    return picker.get().pick(request);
  }

  @Override
  public String explain(Member member) {
    return picker.get().explain(member);
  }
}
