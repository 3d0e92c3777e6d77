package io.fairlead.picker.internal.hashing;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Pool;
import io.fairlead.picker.internal.QuickPolicy;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.rendezvous}. */
public record Rendezvous() implements QuickPolicy {
  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    return new HashPicker(pool, /* namedChoices= */ 0) {
      @Override
      Member choice(long hash, int rank) {
        int best = 0;
        double bestScore = 0;
        for (int i = 0; i < members.length; i++) {
          double score = rendezvousScore(hash, i);
          if (score > bestScore) {
            best = i;
            bestScore = score;
          }
        }
        return members[best];
      }
    };
  }
}
