package io.fairlead.picker.group;

import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** What an {@link Aggregator} builds over. Use it only during a build. */
public final class Children {
  private final Collection<ChildSlot> slots;
  private final Time time;
  private final RandomGenerator random;
  private final Consumer<Duration> rebuildAfter;

  Children(
      Collection<ChildSlot> slots,
      Time time,
      RandomGenerator random,
      Consumer<Duration> rebuildAfter) {
    this.slots = slots;
    this.time = time;
    this.random = random;
    this.rebuildAfter = rebuildAfter;
  }

  /** Returns the children in the order in which they were added. The list is immutable. */
  public List<Child> all() {
    return slots.stream().map(slot -> slot.child).toList();
  }

  /** Returns the group's clock, which a choice may keep. */
  public Time time() {
    return time;
  }

  /** Returns the source of randomness, which a choice may keep and share between threads. */
  public RandomGenerator random() {
    return random;
  }

  /** Asks for another build after {@code delay}. The request lapses at the next build. */
  public void rebuildAfter(Duration delay) {
    rebuildAfter.accept(Checks.positive("delay", delay));
  }
}
