package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;

import io.fairlead.ConnectivityState;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Finds out why a group had no server for one request, briefly however many its children. */
final class GroupRefusal {
  private final GroupSnapshot snapshot;
  private final Request request;
  private final StringJoiner why = new StringJoiner("; ");
  private @Nullable Throwable cause;
  private final List<NoServerException> retryDelays = new ArrayList<>(0);
  private boolean onTheWay;
  private final List<NoServerException> overloads = new ArrayList<>(0);

  GroupRefusal(GroupSnapshot snapshot, Request request) {
    this.snapshot = snapshot;
    this.request = request;
    this.cause = snapshot.error;
    this.onTheWay = !snapshot.started;
    if (!snapshot.ownFault().isEmpty()) {
      why.add(snapshot.ownFault());
    }
  }

  /** Collects the candidates' own refusals. Returns the answer of one that has a server by now. */
  @Nullable Object askChildren(boolean start) {
    List<Child> candidates = snapshot.choice.candidates(request);
    if (candidates.isEmpty() && why.length() == 0) {
      why.add(
          snapshot.choice instanceof ExplainedChoice choice
              ? choice.whyNone(request)
              : "the aggregator offers no child for " + request);
    }
    boolean anyReady = GroupDispatcher.anyReady(candidates);
    int asked = 0;
    for (Child child : candidates) {
      ChildRun run = child.slot.target;
      ConnectivityState state = run == null ? IDLE : run.liveState();
      // A change that the group has yet to hear of may bring a failover, which is worth a wait.
      onTheWay |= state == IDLE || state == CONNECTING || state != child.state();
      if (run != null
          && (state == READY || !anyReady)
          && (asked++ < GroupSnapshot.MOST_CHILDREN_NAMED || !overloads.isEmpty())) {
        try {
          return start ? run.router.acquire(request) : run.router.pick(request);
        } catch (NoServerException e) {
          note(child, e, /* named= */ asked <= GroupSnapshot.MOST_CHILDREN_NAMED);
        }
      }
    }
    if (asked > GroupSnapshot.MOST_CHILDREN_NAMED) {
      why.add((asked - GroupSnapshot.MOST_CHILDREN_NAMED) + " more children are in stats()");
    }
    return null;
  }

  private void note(Child child, NoServerException refusal, boolean named) {
    if (named) {
      why.add("child " + Checks.quote(child.id()) + " [" + refusal.getMessage() + "]");
    }
    cause = cause == null ? refusal.getCause() : cause;
    onTheWay |= refusal.reason() == Reason.CONNECTING;
    if (refusal.reason() == Reason.OVERLOADED) {
      overloads.add(refusal);
    } else if (refusal.reason() == Reason.CONNECTING && request.isRetry()) {
      retryDelays.add(refusal);
    }
  }

  NoServerException toException() {
    why.setEmptyValue("its children are starting");
    String message = "No server in " + Checks.quote(snapshot.name) + ": " + why;
    var refusal = new NoServerException(reason(), message, cause);
    // A call finds out from these what it can wait for.
    overloads.forEach(refusal::addSuppressed);
    retryDelays.forEach(refusal::addSuppressed);
    return refusal;
  }

  private Reason reason() {
    if (snapshot.state == SHUTDOWN) {
      return Reason.CLOSED;
    } else if (!overloads.isEmpty()) {
      return Reason.OVERLOADED;
    }
    return onTheWay ? Reason.CONNECTING : Reason.UNAVAILABLE;
  }
}
