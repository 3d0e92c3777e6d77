package io.fairlead.picker.internal.hashing;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Xxh64;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A consistent-hash ring.
 *
 * <p>A point is one long: its position above, and its member's index below. Members are sorted by
 * id, so sorting points breaks ties by id, and renumbering the members that survive a rebuild
 * leaves their points in order; only a newcomer's points are hashed, sorted and merged in. A
 * directory on the top bits of the position leads to within a point or two of the answer.
 */
public final class RingPicker extends HashPicker {
  private static final long INDEX_MASK = (1 << 17) - 1;
  private static final int POINTS_WALKED = 128;

  /** How many points each member has. */
  public final int[] counts;

  /** Sorted, with a last entry past every position that stands for the first. */
  private final long[] points;

  private final int[] directory;
  private final int directoryShift;

  /** How many times the weights were halved to get those counts. */
  final int halvings;

  RingPicker(Pool pool, int[] counts, int halvings, @Nullable RingPicker previous) {
    super(pool, POINTS_WALKED);
    this.halvings = halvings;
    this.counts = counts;
    int size = IntStream.of(counts).sum();
    points = new long[size + 1];
    if (previous == null) {
      merge(new long[0], new int[0]);
    } else {
      merge(previous.points, renumber(previous));
    }
    points[size] = (Long.MAX_VALUE & ~INDEX_MASK) | (points[0] & INDEX_MASK);

    int bits = Integer.SIZE - Integer.numberOfLeadingZeros(size) - 1;
    directoryShift = Long.SIZE - 1 - bits;
    directory = new int[(1 << bits) + 1];
    for (int i = 0; i < size; i++) {
      directory[(int) (points[i] >>> directoryShift) + 1]++;
    }
    for (int i = 1; i < directory.length; i++) {
      directory[i] += directory[i - 1];
    }
  }

  /** Returns the index here of each of {@code previous}'s members, or -1 if its points are gone. */
  private int[] renumber(RingPicker previous) {
    var indexes = new int[previous.members.length];
    for (int old = 0; old < indexes.length; old++) {
      int index = Arrays.binarySearch(members, previous.members[old], MemberArrays.BY_ID);
      indexes[old] = index >= 0 && counts[index] == previous.counts[old] ? index : -1;
    }
    return indexes;
  }

  private void merge(long[] oldPoints, int[] newIndexes) {
    long[] fresh = pointsOfNewcomers(newIndexes);
    int filled = 0;
    int taken = 0;
    for (int i = 0; i < oldPoints.length - 1; i++) {
      int index = newIndexes[(int) (oldPoints[i] & INDEX_MASK)];
      if (index >= 0) {
        long point = (oldPoints[i] & ~INDEX_MASK) | index;
        while (taken < fresh.length && fresh[taken] < point) {
          points[filled++] = fresh[taken++];
        }
        points[filled++] = point;
      }
    }
    System.arraycopy(fresh, taken, points, filled, fresh.length - taken);
  }

  private long[] pointsOfNewcomers(int[] survivors) {
    int[] missing = counts.clone();
    IntStream.of(survivors).filter(index -> index >= 0).forEach(index -> missing[index] = 0);
    var fresh = new long[IntStream.of(missing).sum()];
    int filled = 0;
    for (int index = 0; index < missing.length; index++) {
      for (int point = 0; point < missing[index]; point++) {
        fresh[filled++] = position(Xxh64.hash(point, idHashes[index])) | index;
      }
    }
    Arrays.sort(fresh);
    return fresh;
  }

  private static long position(long hash) {
    return (hash >>> 1) & ~INDEX_MASK;
  }

  @Override
  Member choice(long hash, int rank) {
    // The multiplication spreads a ready-made hash that varies only in its low bits.
    long position = position(hash * Fractions.GOLDEN);
    int at = directory[(int) (position >>> directoryShift)];
    while (points[at] < position) {
      at++;
    }
    if (rank > 0) {
      at = (at + rank) % (points.length - 1);
    }
    return members[(int) (points[at] & INDEX_MASK)];
  }
}
