package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.Picker;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;
import org.assertj.core.api.AbstractAssert;

/**
 * Assertions on a sequence of choices, from a Fairlead router or picker or from any other balancer.
 * Each assertion makes its picks on the calling thread.
 *
 * <pre>{@code
 * assertThatPicks(balancer).isRoundRobin("a", "a", "b");
 * assertThatPicks(() -> other.next().name()).hasShares(Map.of("a", 2, "b", 1));
 * }</pre>
 *
 * @param <T> the type of choice
 */
public final class PickAssert<T> extends AbstractAssert<PickAssert<T>, Supplier<? extends T>> {
  private static final int ROUNDS = 3;
  private static final int PICKS_OF_RAREST = 500;
  private static final double SMALLEST_SHARE = 1e-6;
  private static final double SIGNIFICANCE = 1e-6;

  private PickAssert(Supplier<? extends T> picks) {
    super(picks, PickAssert.class);
  }

  /** Starts an assertion on whatever {@code picks} returns, compared by {@code equals}. */
  public static <T> PickAssert<T> assertThatPicks(Supplier<? extends T> picks) {
    return new PickAssert<>(requireNonNull(picks, "picks"));
  }

  /** Starts an assertion on the ids of the servers that {@code router} picks for no key. */
  public static PickAssert<String> assertThatPicks(Router<?> router) {
    return new PickAssert<>(() -> router.pick().id());
  }

  /** Starts an assertion on the ids of the members that {@code picker} picks for no key. */
  public static PickAssert<String> assertThatPicker(Picker picker) {
    return new PickAssert<>(() -> Objects.toString(picker.pick(Request.any())));
  }

  /** Calls {@link #isRoundRobin(List)}. */
  @SafeVarargs
  @SuppressWarnings("varargs")
  public final PickAssert<T> isRoundRobin(T... want) {
    return isRoundRobin(List.of(want));
  }

  /**
   * Checks three rounds of picks: the first must be {@code want} in any order, and the next two
   * must repeat that order. An item that {@code want} repeats is thereby weighted. It stops at the
   * first pick that is wrong.
   */
  public PickAssert<T> isRoundRobin(List<? extends T> want) {
    int round = Checks.atLeast("the number of wanted picks", want.size(), 1);
    var owed = new HashMap<T, Integer>();
    want.forEach(item -> owed.merge(item, 1, Integer::sum));
    var seen = new ArrayList<T>();
    for (int call = 0; call < ROUNDS * round; call++) {
      T pick = actual.get();
      seen.add(pick);
      boolean right =
          call < round
              ? owed.merge(pick, -1, Integer::sum) >= 0
              : Objects.equals(pick, seen.get(call - round));
      if (!right) {
        throw failure(
            "Expected round robin over %s, but call %d went wrong: %s", want, call + 1, seen);
      }
    }
    return this;
  }

  /** Calls {@link #hasShares} with the same weight for each of {@code items}. */
  public PickAssert<T> isSpreadEvenlyOver(Collection<? extends T> items) {
    var weights = new LinkedHashMap<T, Integer>();
    items.forEach(item -> weights.put(item, 1));
    return hasShares(weights);
  }

  /**
   * Checks that random picks are in proportion to {@code weights}, by Pearson's chi-squared test
   * over enough picks to expect 500 of the rarest item. A correct picker fails one time in a
   * million.
   *
   * @param weights on any scale. An item of weight 0, or not named, must never be picked; any other
   *     must have at least a millionth of the total
   */
  public PickAssert<T> hasShares(Map<? extends T, ? extends Number> weights) {
    Map<T, Double> shares = sharesOf(weights);
    double smallest = Collections.min(shares.values());
    Checks.inRange("the smallest share", smallest, SMALLEST_SHARE, 1);
    // The allowance keeps rounding in the share from adding a pick.
    long picks = (long) Math.ceil(PICKS_OF_RAREST / smallest - 1e-6);

    var counts = new LinkedHashMap<T, Long>();
    shares.keySet().forEach(item -> counts.put(item, 0L));
    for (long call = 1; call <= picks; call++) {
      T pick = actual.get();
      if (counts.computeIfPresent(pick, (item, count) -> count + 1) == null) {
        throw failure("Expected picks among %s, but call %d gave %s", shares.keySet(), call, pick);
      }
    }

    double statistic = 0;
    for (Map.Entry<T, Double> share : shares.entrySet()) {
      double expected = share.getValue() * picks;
      statistic += Math.pow(counts.getOrDefault(share.getKey(), 0L) - expected, 2) / expected;
    }
    double p = ChiSquared.pValue(statistic, shares.size() - 1);
    if (!(p > SIGNIFICANCE)) {
      throw failure(
          "Expected shares of %s, but %d picks gave %s (p = %.2g)", weights, picks, counts, p);
    }
    return this;
  }

  private Map<T, Double> sharesOf(Map<? extends T, ? extends Number> weights) {
    var shares = new LinkedHashMap<T, Double>();
    weights.forEach(
        (item, weight) -> {
          if (Checks.inRange("the weight of " + item, weight.doubleValue(), 0, Double.MAX_VALUE)
              > 0) {
            shares.put(item, weight.doubleValue());
          }
        });
    Checks.atLeast("the number of weights above 0", shares.size(), 1);
    double total = shares.values().stream().mapToDouble(Double::doubleValue).sum();
    shares.replaceAll((item, weight) -> weight / total);
    return shares;
  }
}
