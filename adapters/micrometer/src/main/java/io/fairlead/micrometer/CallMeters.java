package io.fairlead.micrometer;

import static java.util.Objects.requireNonNull;

import io.fairlead.Outcome;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.util.EnumMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** The calls of a router or of one server, registered ahead so that a call looks nothing up. */
final class CallMeters {
  private final Map<Outcome, Counter> calls = new EnumMap<>(Outcome.class);
  private final Map<Outcome, Timer> latencies = new EnumMap<>(Outcome.class);

  CallMeters(MeterSet meters) {
    for (Outcome outcome : Outcome.values()) {
      Tags tags = MeterSet.tag("outcome", outcome);
      calls.put(outcome, meters.counter("calls", "Calls that have ended", tags));
      if (outcome != Outcome.CANCELLED) {
        latencies.put(outcome, meters.timer("latency", "How long timed calls took", tags));
      }
    }
  }

  void record(Outcome outcome, long latencyNanos) {
    requireNonNull(calls.get(outcome)).increment();
    Timer timer = latencies.get(outcome);
    if (timer != null && latencyNanos >= 0) {
      timer.record(latencyNanos, TimeUnit.NANOSECONDS);
    }
  }
}
