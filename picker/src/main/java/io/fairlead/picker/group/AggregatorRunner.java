package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.Time.Alarm;
import io.fairlead.picker.group.Aggregator.Choice;
import io.fairlead.support.ControlQueue;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs a started group's aggregator: hands it its previous choice, keeps its timer, and keeps the
 * last good one serving when it throws. Used only in the group's queue.
 */
final class AggregatorRunner {
  static final Choice NO_CHOICE = request -> List.of();

  private static final Logger logger = LoggerFactory.getLogger(Aggregator.class);
  private static final Duration RETRY_DELAY = Duration.ofSeconds(10);

  private final GroupControl control;
  private final Collection<ChildSlot> slots;
  private final Children children;
  private final Alarm alarm;

  private @Nullable Aggregator working;
  private @Nullable Choice choice;
  private @Nullable Throwable error;
  private @Nullable Duration nextBuild;

  AggregatorRunner(GroupControl control, Collection<ChildSlot> slots) {
    this.control = control;
    this.slots = slots;
    this.alarm = control.newAlarm();
    this.children =
        new Children(slots, control.time(), control.inherited().newRandom(), this::rebuildAfter);
  }

  void build(Aggregator wanted) {
    alarm.cancel();
    nextBuild = null;
    error = null;
    if (!tryBuild(wanted) && working != null && !working.equals(wanted)) {
      tryBuild(working);
    }
    if (error != null) {
      rebuildAfter(RETRY_DELAY);
    }
    if (nextBuild != null) {
      alarm.set(nextBuild, control::rebuild);
    }
  }

  private boolean tryBuild(Aggregator aggregator) {
    List<ChildSlot> wanted = slots.stream().filter(slot -> slot.wanted).toList();
    List<ChildSlot> used = slots.stream().filter(slot -> slot.used).toList();
    clearDemand();
    try {
      choice = requireNonNull(aggregator.build(children, choice), "the aggregator gave no choice");
      working = aggregator;
      return true;
    } catch (Throwable t) {
      ControlQueue.guard(
          () -> logger.error("The aggregator failed; the last good choice keeps serving", t));
      error = error == null ? t : error;
      clearDemand();
      wanted.forEach(slot -> slot.wanted = true);
      used.forEach(slot -> slot.used = true);
      return false;
    }
  }

  private void clearDemand() {
    for (ChildSlot slot : slots) {
      slot.wanted = false;
      slot.used = false;
    }
  }

  private void rebuildAfter(Duration delay) {
    if (nextBuild == null || delay.compareTo(nextBuild) < 0) {
      nextBuild = delay;
    }
  }

  Choice choice() {
    return choice == null ? NO_CHOICE : choice;
  }

  @Nullable Throwable error() {
    return error;
  }

  void stop() {
    alarm.cancel();
    clearDemand();
  }
}
