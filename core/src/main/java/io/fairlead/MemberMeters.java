package io.fairlead;

import io.fairlead.Pool.Meter;
import io.fairlead.support.ControlQueue;
import java.util.Arrays;
import java.util.function.IntPredicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The meters on one member, as an immutable list that acts as one meter and never throws. */
final class MemberMeters {
  static final MemberMeters NONE = new MemberMeters(new Object[0], new Meter[0]);

  private static final Logger logger = LoggerFactory.getLogger(Meter.class);

  private final Object[] kinds;
  private final Meter[] meters;

  private MemberMeters(Object[] kinds, Meter[] meters) {
    this.kinds = kinds;
    this.meters = meters;
  }

  int indexOf(Object kind) {
    for (int i = 0; i < kinds.length; i++) {
      if (kinds[i] == kind) {
        return i;
      }
    }
    return -1;
  }

  Object kindOf(int index) {
    return kinds[index];
  }

  Meter get(int index) {
    return meters[index];
  }

  MemberMeters plus(Object kind, Meter meter) {
    int size = kinds.length;
    var result = new MemberMeters(Arrays.copyOf(kinds, size + 1), Arrays.copyOf(meters, size + 1));
    result.kinds[size] = kind;
    result.meters[size] = meter;
    return result;
  }

  /** Returns the meters whose index passes {@code keep}: this very list if all do. */
  MemberMeters retaining(IntPredicate keep) {
    int passed = 0;
    while (passed < kinds.length && keep.test(passed)) {
      passed++;
    }
    if (passed == kinds.length) {
      return this;
    }
    MemberMeters result = NONE;
    for (int i = 0; i < kinds.length; i++) {
      result = keep.test(i) ? result.plus(kinds[i], meters[i]) : result;
    }
    return result;
  }

  void onCallStarted(boolean timed, long nowNanos) {
    for (Meter meter : meters) {
      try {
        meter.onCallStarted(timed, nowNanos);
      } catch (Throwable t) {
        log(t);
      }
    }
  }

  void onCallEnded(CallEnding ending, long latencyNanos, long nowNanos) {
    for (Meter meter : meters) {
      try {
        if (ending == CallEnding.SUCCESS_WITHOUT_LATENCY) {
          meter.onSuccessWithoutLatency(latencyNanos, nowNanos);
        } else if (ending.isOverload()) {
          meter.onCallOverloaded(latencyNanos, nowNanos);
        } else {
          meter.onCallEnded(ending.outcome, latencyNanos, nowNanos);
        }
      } catch (Throwable t) {
        log(t);
      }
    }
  }

  void onLoad(double utilization, double callsPerSecond, double errorsPerSecond) {
    for (Meter meter : meters) {
      try {
        meter.onLoad(utilization, callsPerSecond, errorsPerSecond);
      } catch (Throwable t) {
        log(t);
      }
    }
  }

  private static void log(Throwable t) {
    ControlQueue.guard(() -> logger.warn("A meter failed", t));
  }
}
