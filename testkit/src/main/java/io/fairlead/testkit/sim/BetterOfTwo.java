package io.fairlead.testkit.sim;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.List;
import java.util.function.DoubleSupplier;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Draws two different servers, and picks the one that costs less. */
final class BetterOfTwo implements Picker {
  private final List<Candidate> candidates;
  private final RandomGenerator random;

  private record Candidate(Member member, DoubleSupplier cost) {}

  BetterOfTwo(Pool pool, Function<Member, DoubleSupplier> costs) {
    candidates = pool.available().stream().map(m -> new Candidate(m, costs.apply(m))).toList();
    random = pool.random();
  }

  @Override
  public @Nullable Member pick(Request request) {
    List<Candidate> open =
        request.hasExclusions()
            ? candidates.stream().filter(each -> !request.excludes(each.member)).toList()
            : candidates;
    if (open.size() < 2) {
      return open.isEmpty() ? null : open.get(0).member;
    }
    int index = random.nextInt(open.size());
    Candidate first = open.get(index);
    Candidate second = open.get((index + 1 + random.nextInt(open.size() - 1)) % open.size());
    return first.cost.getAsDouble() <= second.cost.getAsDouble() ? first.member : second.member;
  }
}
