package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.IDLE;
import static io.fairlead.ConnectivityState.READY;

import io.fairlead.ConnectivityState;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** See {@link Aggregators#priority}. */
record PriorityAggregator(List<String> order, Duration failover) implements Aggregator {

  @Override
  public Choice build(Children children, @Nullable Choice previous) {
    ByPriority last = previous instanceof ByPriority old ? old : ByPriority.NONE;
    List<Child> ranked = rank(children);
    var deadlines = new HashMap<Child, Long>();
    int chosen = 0;
    while (chosen < ranked.size() && !isWorthUsing(ranked.get(chosen), children, last, deadlines)) {
      chosen++;
    }
    if (chosen == ranked.size()) {
      return new ByPriority(ranked, ranked, null, deadlines);
    }

    // Calls move up only to a child that is READY, as after a change of order.
    Child serving = last.serving;
    if (ranked.get(chosen).state() != READY
        && serving != null
        && serving.state() == READY
        && ranked.indexOf(serving) > chosen) {
      ranked.get(chosen).connect();
      serving.use();
      chosen = ranked.indexOf(serving);
    }
    // While calls wait for a connecting child, lower children must not start. Higher ones may fail
    // open.
    int reach = ranked.get(chosen).state() == READY ? ranked.size() : chosen + 1;
    return new ByPriority(ranked, ranked.subList(0, reach), ranked.get(chosen), deadlines);
  }

  private List<Child> rank(Children children) {
    var byId = new HashMap<String, Child>();
    children.all().forEach(child -> byId.put(child.id(), child));
    return order.stream().filter(byId::containsKey).map(byId::get).toList();
  }

  /**
   * Starts {@code child}, and notes its deadline to connect. It gets a new deadline only after
   * being READY.
   */
  private boolean isWorthUsing(
      Child child, Children children, ByPriority last, Map<Child, Long> deadlines) {
    child.use();
    ConnectivityState state = child.state();
    long now = children.time().nanoTime();
    long deadline = last.deadlines.getOrDefault(child, now + failover.toNanos());
    boolean patient = deadline - now > 0;
    if (state == READY || (state == IDLE && patient)) {
      return true;
    } else if (state == CONNECTING && patient) {
      deadlines.put(child, deadline);
      children.rebuildAfter(Duration.ofNanos(deadline - now));
      return true;
    } else if (state == IDLE) {
      child.connect(); // no pick will reach it
    }
    deadlines.put(child, now);
    return false;
  }

  private record ByPriority(
      List<Child> ranked,
      List<Child> candidates,
      @Nullable Child serving,
      Map<Child, Long> deadlines)
      implements ExplainedChoice {
    static final ByPriority NONE = new ByPriority(List.of(), List.of(), null, Map.of());

    @Override
    public List<Child> candidates(Request request) {
      return candidates;
    }

    @Override
    public @Nullable Child draw(Request request, @Nullable Child refused) {
      return refused == null ? serving : null;
    }

    @Override
    public String whyUnused(Child child) {
      return serving == null || child.equals(serving)
          ? ""
          : "the group is using its child " + Checks.quote(serving.id());
    }

    @Override
    public boolean mayStart(Child child) {
      return ranked.contains(child);
    }

    @Override
    public String whyNone(Request request) {
      return "no child is in the order of priority";
    }
  }
}
