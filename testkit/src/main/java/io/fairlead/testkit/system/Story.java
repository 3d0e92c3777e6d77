package io.fairlead.testkit.system;

import java.util.List;
import java.util.StringJoiner;

/**
 * What happened in one run of a {@link SystemSimulation}. It prints as a short story. Immutable.
 */
public final class Story {
  private final long seed;
  private final List<String> events;
  private final List<String> brokenPromises;
  private final long judgedCalls;
  private final long failedCalls;

  Story(
      long seed,
      List<String> events,
      List<String> brokenPromises,
      long judgedCalls,
      long failedCalls) {
    this.seed = seed;
    this.events = List.copyOf(events);
    this.brokenPromises = List.copyOf(brokenPromises);
    this.judgedCalls = judgedCalls;
    this.failedCalls = failedCalls;
  }

  /** Returns a sentence for each promise that the run broke. It is empty if the run passed. */
  public List<String> brokenPromises() {
    return brokenPromises;
  }

  /**
   * Returns the share, from 0 to 1, that failed of the calls made at least two seconds after a
   * fault and while a good server was listed. It includes failures that no router could avoid.
   */
  public double failureRate() {
    return failedCalls == 0 ? 0 : (double) failedCalls / (double) judgedCalls;
  }

  /** Returns the seed, the set-up, the faults in order, and any broken promises. */
  @Override
  public String toString() {
    var text = new StringJoiner("\n  ", "Seed " + seed + ":\n  ", "\n");
    events.forEach(text::add);
    text.add(failedCalls + " of " + judgedCalls + " judged calls failed");
    brokenPromises.forEach(promise -> text.add("BROKEN: " + promise));
    return text.toString();
  }
}
