package io.fairlead.picker.internal.adaptive;

/**
 * A server's place in one pick, packed into a long in which lower is better.
 *
 * <p>From the top, the long holds the server's standing, its cost, when the pick visited it, and
 * its index. So a server loses to every server of a better standing whatever their costs, and a tie
 * goes to the earlier visit. Keeping the best is then one {@code Math.min}. A branch on each
 * comparison would often be mispredicted, and would stop the processor from costing several servers
 * at once.
 */
final class Rank {
  // The standings, best first.
  static final int GOOD = 0;
  static final int FLAKY = 1;
  static final int OVERLOADED = 2;
  static final int DOWN = 3;

  private static final int INDEX_BITS = 22;
  private static final int COST_SHIFT = INDEX_BITS + 7;

  /** Above every good server that costs no more than an idle, typical one. */
  static final long GOOD_ENOUGH = of(GOOD, Float.MIN_VALUE, 0, 0);

  private Rank() {}

  static long of(int standing, float cost, int visit, int index) {
    int bits = Float.floatToRawIntBits(cost);
    long ordered = Integer.toUnsignedLong(bits ^ (bits >> 31 | Integer.MIN_VALUE));
    return ((long) standing << Integer.SIZE | ordered) << COST_SHIFT
        | (long) visit << INDEX_BITS
        | index;
  }

  static int visitOf(long rank) {
    return (int) (rank & (1 << COST_SHIFT) - 1) >> INDEX_BITS;
  }

  static int indexOf(long rank) {
    return (int) rank & (1 << INDEX_BITS) - 1;
  }
}
