package io.fairlead.jmh;

import java.util.concurrent.ThreadLocalRandom;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/**
 * A thread's place in a list of keys, in the middle of an array so that no other thread shares its
 * line.
 */
@State(Scope.Thread)
public class Cursor {
  private static final int MIDDLE = 32;

  private final int[] padded = new int[2 * MIDDLE];

  public Cursor() {
    padded[MIDDLE] = ThreadLocalRandom.current().nextInt(Workload.KEYS);
  }

  /** Returns the next index below {@code length}. */
  public int next(int length) {
    int next = padded[MIDDLE] + 1 < length ? padded[MIDDLE] + 1 : 0;
    padded[MIDDLE] = next;
    return next;
  }
}
