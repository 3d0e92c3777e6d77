package io.fairlead.picker.internal.basic;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.QuickPolicy;
import io.fairlead.support.Checks;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.leastRequest}. */
public record LeastRequest(int choices) implements QuickPolicy {
  public LeastRequest {
    Checks.inRange("choices", choices, 2, 10);
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    var table = AliasTable.of(pool);
    return table.members.length == 1
        ? new WeightedRandom.RandomPicker(table, pool.random())
        : new LeastPicker(table, choices, pool.random());
  }

  private static final class LeastPicker implements Picker {
    private final AliasTable table;
    private final Member[] members;
    private final int[] weights;
    private final int choices;
    private final RandomGenerator random;

    LeastPicker(AliasTable table, int choices, RandomGenerator random) {
      this.table = table;
      this.members = table.members;
      this.weights = MemberArrays.weightsOf(members);
      this.choices = choices;
      this.random = random;
    }

    @Override
    public @Nullable Member pick(Request request) {
      if (request.hasExclusions()) {
        return pickAllowed(request);
      }
      // Each half of one random long makes a draw.
      long bits = random.nextLong();
      int best = table.indexAt(bits);
      best = lessLoaded(best, otherThan(best, Long.rotateLeft(bits, 32)));
      for (int drawn = 2; drawn < choices; drawn++) {
        best = lessLoaded(best, otherThan(best, random.nextLong()));
      }
      return members[best];
    }

    private int otherThan(int taken, long bits) {
      int drawn = table.indexAt(bits);
      if (drawn != taken) {
        return drawn;
      }
      int other = Fractions.slot(bits * Fractions.GOLDEN, members.length - 1);
      return other < taken ? other : other + 1;
    }

    private int lessLoaded(int first, int second) {
      return isLessLoaded(members[second], weights[second], members[first], weights[first])
          ? second
          : first;
    }

    /** A tie goes to the earlier draw, so that idle servers share by weight. */
    private static boolean isLessLoaded(
        Member member, long weight, Member rival, long rivalWeight) {
      return member.inFlight() * rivalWeight < rival.inFlight() * weight;
    }

    private @Nullable Member pickAllowed(Request request) {
      Member best = table.draw(request, random);
      for (int drawn = 1; best != null && drawn < choices; drawn++) {
        Member other = table.draw(request, random);
        if (best.equals(other)) {
          other = nextAllowedBut(best, request);
        }
        if (other != null && isLessLoaded(other, other.weight(), best, best.weight())) {
          best = other;
        }
      }
      return best;
    }

    private @Nullable Member nextAllowedBut(Member taken, Request request) {
      int start = Fractions.slot(random.nextLong(), members.length);
      for (int i = 0; i < members.length; i++) {
        Member member = members[(start + i) % members.length];
        if (!member.equals(taken) && !request.excludes(member)) {
          return member;
        }
      }
      return null;
    }
  }
}
