package io.fairlead;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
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

  private final Scope scope;
  private final Runnable onTimer;

  private Policy wanted;
  private Policy working;
  private @Nullable Picker picker;
  private boolean offersServers;
  private @Nullable Throwable error;
  private @Nullable Duration nextBuild;
  private Time.@Nullable Timer timer;

  PolicyRunner(Policy policy, Scope scope, Runnable onTimer) {
    this.wanted = policy;
    this.working = policy;
    this.scope = scope;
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
    cancelTimer();
    error = null;
    // A new policy that fails leaves the old one to follow the pool's changes.
    if (!tryBuild(wanted, pool) && !wanted.equals(working)) {
      tryBuild(working, pool);
    }
    if (error != null) {
      rebuildAfter(RETRY_DELAY);
    }
    if (nextBuild != null) {
      timer = scope.time.schedule(nextBuild, onTimer);
    }
  }

  private boolean tryBuild(Policy policy, Pool pool) {
    try {
      picker = pool.pickerFor(policy, policy.equals(working) ? picker : null);
    } catch (Throwable t) {
      logger.error("The policy failed; the last good picker keeps serving", t);
      error = error == null ? t : error;
      return false;
    }
    working = policy;
    offersServers = !pool.available().isEmpty();
    if (offersServers) {
      scope.meterKinds.sweep(pool.all());
    }
    return true;
  }

  void rebuildAfter(Duration delay) {
    if (nextBuild == null || delay.compareTo(nextBuild) < 0) {
      nextBuild = delay;
    }
  }

  Picker picker() {
    return offersServers ? requireNonNull(picker) : NO_PICKER;
  }

  boolean offersServers() {
    return offersServers;
  }

  @Nullable Throwable error() {
    return error;
  }

  private void cancelTimer() {
    if (timer != null) {
      timer.cancel();
    }
    timer = null;
    nextBuild = null;
  }
}
