package io.fairlead;

import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs a balancer's policy: hands it its previous picker, keeps its timer, and keeps the last good
 * picker when it throws. Used only in the control queue.
 */
final class PolicyRunner {
  private static final Picker NO_PICKER = request -> null;
  private static final Logger logger = LoggerFactory.getLogger(Policy.class);
  private static final Duration RETRY_DELAY = Duration.ofSeconds(10);

  private final PoolContext context;
  private final Runnable onTimer;
  private final Time.Alarm alarm;

  private volatile Policy wanted;
  private Policy working;
  private @Nullable Picker lastGood;
  private List<Member> builtOver = List.of();
  private Picker serving = NO_PICKER;
  private boolean stranded;
  private @Nullable Throwable error;
  private @Nullable Duration nextBuild;
  private long capacityBuiltOver;

  PolicyRunner(Policy policy, PoolContext context, ControlQueue queue, Runnable onTimer) {
    this.alarm = Time.Alarm.weak(context.time, queue);
    this.wanted = policy;
    this.working = policy;
    this.context = context;
    this.onTimer = onTimer;
  }

  /** Uses {@code policy} from the next build, and returns whether it is another. */
  boolean setPolicy(Policy policy) {
    boolean changed = !policy.equals(wanted);
    if (changed) {
      wanted = policy;
    }
    return changed;
  }

  void build(Pool pool) {
    alarm.cancel();
    nextBuild = null;
    capacityBuiltOver = capacityOf(pool.all());
    error = null;
    stranded = false;
    if (pool.available().isEmpty()) {
      serving = NO_PICKER;
      return;
    }
    // A new policy that fails leaves the old one to follow the pool's changes.
    if (!tryBuild(wanted, pool) && (wanted.equals(working) || !tryBuild(working, pool))) {
      serveStale(pool);
    }
    if (error != null) {
      rebuildAfter(RETRY_DELAY);
    }
    if (nextBuild != null) {
      alarm.set(nextBuild, onTimer);
    }
  }

  private boolean tryBuild(Policy policy, Pool pool) {
    try {
      serving = pool.pickerFor(policy, working, lastGood);
    } catch (Throwable t) {
      ControlQueue.guard(
          () -> logger.error("The policy failed; the last good picker keeps serving", t));
      error = error == null ? t : error;
      return false;
    }
    lastGood = serving;
    working = policy;
    builtOver = pool.available();
    context.meterRetention.sweep(pool.all());
    return true;
  }

  /** Steers the last good picker to those of its servers that are still available, if any is. */
  private void serveStale(Pool pool) {
    Picker stale = lastGood == null ? NO_PICKER : lastGood;
    Set<String> ids =
        pool.available().stream().map(Member::id).collect(Collectors.toUnmodifiableSet());
    stranded = builtOver.stream().map(Member::id).noneMatch(ids::contains);
    if (stranded) {
      serving = stale;
      return;
    }
    serving =
        request -> {
          Member member = stale.pick(request);
          return member == null || ids.contains(member.id())
              ? member
              : stale.pick(request.among(ids));
        };
  }

  void rebuildAfter(Duration delay) {
    if (nextBuild == null || delay.compareTo(nextBuild) < 0) {
      nextBuild = delay;
    }
  }

  Picker picker() {
    return serving;
  }

  /** Returns whether a failed build has left a picker that knows none of the available servers. */
  boolean isStranded() {
    return stranded;
  }

  @Nullable Throwable error() {
    return error;
  }

  /** Any thread may ask. */
  boolean buildsQuickly() {
    return wanted.buildsQuickly();
  }

  /** Returns whether an unavailable member has begun or ceased to count as capacity. */
  boolean capacityChanged(List<Member> listed) {
    return capacityOf(listed) != capacityBuiltOver;
  }

  private static long capacityOf(List<Member> members) {
    return members.stream().filter(Member::countsAsCapacity).count();
  }

  /** Returns a picker over {@code pool} that shares no state with the one that serves. */
  Picker buildAside(Pool pool) {
    try {
      return pool.pickerFor(working, null);
    } catch (Throwable t) {
      ControlQueue.guard(() -> logger.warn("The policy failed over the suspected servers", t));
      return NO_PICKER;
    } finally {
      context.meterRetention.forgetWants(pool.all());
    }
  }
}
