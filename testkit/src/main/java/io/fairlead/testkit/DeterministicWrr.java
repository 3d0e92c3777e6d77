package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.util.TreeMap;
import java.util.function.Supplier;

/**
 * A stand-in for a weighted random choice: it gives the items in the order added, each as many
 * times in a row as its weight, for ever. So a:2, b:3 gives {@code a a b b b a a}. Thread-safe.
 *
 * @param <T> the type of item
 */
public final class DeterministicWrr<T> implements Supplier<T> {
  private final TreeMap<Long, T> itemsByFirstTurn = new TreeMap<>();
  private long cycle;
  private long turn;

  /** Creates a choice with no items. */
  public DeterministicWrr() {}

  /** Adds {@code item} with a {@code weight} of 0 or more, and returns this. */
  public synchronized DeterministicWrr<T> add(T item, int weight) {
    requireNonNull(item, "item");
    if (Checks.atLeast("weight", weight, 0) > 0) {
      itemsByFirstTurn.put(cycle, item);
      cycle += weight;
    }
    return this;
  }

  /**
   * Returns the next item.
   *
   * @throws IllegalStateException if no item has a weight above 0
   */
  @Override
  public synchronized T get() {
    if (cycle == 0) {
      throw new IllegalStateException("No item has a weight above 0");
    }
    T item = requireNonNull(itemsByFirstTurn.floorEntry(turn)).getValue();
    turn = (turn + 1) % cycle;
    return item;
  }
}
