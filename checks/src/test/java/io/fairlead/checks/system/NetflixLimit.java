package io.fairlead.checks.system;

import com.netflix.concurrency.limits.Limit;
import com.netflix.concurrency.limits.Limiter;
import com.netflix.concurrency.limits.limiter.SimpleLimiter;
import io.fairlead.Member;
import io.fairlead.Outcome;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.function.Supplier;

/**
 * Netflix's limiter in front of a policy, one for each balancer, so that it runs in the same
 * simulation. A failure, an overloaded answer and a timeout are each a drop.
 */
record NetflixLimit(Supplier<Limit> algorithm, Policy child) implements Policy {
  @Override
  public Picker build(Pool pool, Picker previous) {
    Limited last = previous instanceof Limited limited ? limited : null;
    Gate gate = last == null ? new Gate(algorithm.get()) : last.gate;
    pool.available().forEach(member -> pool.meter(member, gate.kind));
    return new Limited(gate, pool.pickerFor(child, last == null ? null : last.child));
  }

  private record Limited(Gate gate, Picker child) implements Picker {
    @Override
    public Member pick(Request request) {
      return gate.inFlight < gate.limit.getLimit() ? child.pick(request) : null;
    }
  }

  /**
   * Does what {@link SimpleLimiter} and its {@link Limiter.Listener} do, on the simulation's clock.
   */
  private static final class Gate implements Pool.Meter {
    final Pool.MeterKind<Gate> kind = Pool.MeterKind.create(member -> this);
    final Limit limit;
    final Map<Long, Integer> inFlightAtStart = new HashMap<>();
    int inFlight;

    Gate(Limit limit) {
      this.limit = limit;
    }

    @Override
    public void onCallStarted(boolean timed, long now) {
      inFlightAtStart.put(now, ++inFlight);
    }

    @Override
    public void onCallEnded(Outcome outcome, long latency, long now) {
      int atStart = Objects.requireNonNullElse(inFlightAtStart.remove(now - latency), inFlight);
      inFlight--;
      if (outcome != Outcome.CANCELLED) {
        limit.onSample(now - latency, Math.max(1, latency), atStart, outcome == Outcome.FAILURE);
      }
    }
  }
}
