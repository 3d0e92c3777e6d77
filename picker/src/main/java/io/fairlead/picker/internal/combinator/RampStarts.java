package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Pool;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * When each member's {@link SlowStart} ramp began. Immutable.
 *
 * <p>A ramp begins when the member becomes available. The exception is an outage of the whole pool.
 * Its members return in some chance order, and the first would get most of the calls. So all that
 * return within one window count from the moment the outage ended.
 */
final class RampStarts {
  private final Map<Member, Long> starts = new HashMap<>();

  /** The listed members that have been available at some time. */
  private final Set<Member> everAvailable = new HashSet<>();

  /** Those of them that have not returned from the last outage. */
  private final Set<Member> notBackFromOutage = new HashSet<>();

  private final long outageEndedAt;

  RampStarts(Pool pool, @Nullable RampStarts previous, long now, long windowNanos) {
    outageEndedAt = previous == null || pool.isRecovering() ? now : previous.outageEndedAt;
    if (previous != null) {
      pool.all().stream().filter(previous.everAvailable::contains).forEach(everAvailable::add);
      if (now - outageEndedAt < windowNanos) {
        everAvailable.stream()
            .filter(member -> pool.isRecovering() || previous.notBackFromOutage.contains(member))
            .forEach(notBackFromOutage::add);
      }
    }
    for (Member member : pool.available()) {
      long since = previous == null ? now : previous.starts.getOrDefault(member, now);
      starts.put(member, notBackFromOutage.remove(member) ? outageEndedAt : since);
      everAvailable.add(member);
    }
  }

  long of(Member available) {
    return requireNonNull(starts.get(available));
  }
}
