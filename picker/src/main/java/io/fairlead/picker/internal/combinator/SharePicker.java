package io.fairlead.picker.internal.combinator;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Request;
import io.fairlead.picker.internal.Fractions;
import java.util.Arrays;
import java.util.Collection;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Sends each of a few pickers its share of requests, one key always to the same. When that one has
 * no server to offer, the others are asked in order.
 */
final class SharePicker implements Picker {
  private final Picker[] pickers;
  private final double[] bounds;
  private final long salt;
  private final RandomGenerator random;

  /** The shares are on any scale. The salt keeps nested splits of the same keys independent. */
  SharePicker(Collection<Picker> pickers, double[] shares, long salt, RandomGenerator random) {
    this.pickers = pickers.toArray(new Picker[0]);
    this.salt = salt;
    this.random = random;
    var sums = new double[shares.length];
    Arrays.setAll(sums, i -> shares[i] + (i == 0 ? 0 : sums[i - 1]));
    this.bounds = Arrays.stream(sums).map(sum -> sum / sums[sums.length - 1]).toArray();
  }

  @Override
  public @Nullable Member pick(Request request) {
    int chosen = 0;
    if (bounds[0] < 1) {
      double draw = Fractions.draw(request, salt, random);
      while (draw >= bounds[chosen]) {
        chosen++;
      }
    }
    Member member = pickers[chosen].pick(request);
    for (int other = 0; member == null && other < pickers.length; other++) {
      if (other != chosen) {
        member = pickers[other].pick(request);
      }
    }
    return member;
  }
}
