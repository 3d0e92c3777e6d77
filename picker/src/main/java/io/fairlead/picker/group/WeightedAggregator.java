package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.ConnectivityState;
import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.picker.Policies;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/** See {@link Aggregators#weighted}. */
record WeightedAggregator(Map<String, Integer> weights, Policy policy) implements Aggregator {
  static final Policy DEFAULT_POLICY = Policies.random();

  @Override
  public Choice build(Children children, @Nullable Choice previous) {
    var shares = new ArrayList<Share>();
    for (Child child : children.all()) {
      int weight = weights.getOrDefault(child.id(), 0);
      if (weight == 0) {
        child.standBy();
      } else {
        child.use();
        shares.add(new Share(child, weight));
      }
    }
    ByWeight last = previous instanceof ByWeight old ? old : null;
    Pool pool =
        last == null
            ? Pool.of(shares, children.time(), children.random(), children::rebuildAfter)
            : last.pool.withServers(shares);
    Pool ready = pool.narrowAvailable(member -> childOf(member).state() == ConnectivityState.READY);
    Picker picker =
        (ready.available().isEmpty() ? pool : ready)
            .pickerFor(
                policy, last == null ? policy : last.policy, last == null ? null : last.picker);
    return new ByWeight(policy, pool, picker, shares);
  }

  private static Child childOf(Member member) {
    return ((Share) member.server()).child();
  }

  /** A child as the policy sees it. */
  private record Share(Child child, int weight) implements Server {
    @Override
    public String id() {
      return child.id();
    }
  }

  private static final class ByWeight implements ExplainedChoice {
    final Policy policy;
    final Pool pool;
    final Picker picker;
    private final List<Child> candidates;

    /** Ready-made requests, so that a second draw follows the weights and allocates nothing. */
    private final Map<Child, Request> without = new HashMap<>();

    /** An IDLE child is never drawn beside a READY one, so the first pick has to wake it. */
    private final AtomicBoolean hasIdle = new AtomicBoolean();

    ByWeight(Policy policy, Pool pool, Picker picker, List<Share> shares) {
      this.policy = policy;
      this.pool = pool;
      this.picker = picker;
      this.candidates = shares.stream().map(Share::child).toList();
      shares.forEach(share -> without.put(share.child(), Request.any().excluding(share)));
      hasIdle.set(candidates.stream().anyMatch(child -> child.state() == ConnectivityState.IDLE));
    }

    @Override
    public List<Child> candidates(Request request) {
      return candidates;
    }

    @Override
    public @Nullable Child draw(Request request, @Nullable Child refused) {
      if (hasIdle.get() && hasIdle.compareAndSet(true, false)) {
        candidates.forEach(Child::connect);
      }
      Member member =
          picker.pick(refused == null ? forChildren(request) : forOthers(request, refused));
      return member == null ? null : childOf(member);
    }

    private Request forOthers(Request request, Child refused) {
      return mayUseHash(request)
          ? Request.ofHash(request.hash()).excluding(new Share(refused, 1))
          : requireNonNull(without.get(refused));
    }

    private boolean mayUseHash(Request request) {
      return request.hasHash() && !policy.equals(DEFAULT_POLICY);
    }

    /** Drops exclusions, which name servers and would be taken for the ids of children. */
    private Request forChildren(Request request) {
      if (!request.hasExclusions()) {
        return request;
      }
      return mayUseHash(request) ? Request.ofHash(request.hash()) : Request.any();
    }

    @Override
    public String whyUnused(Child child) {
      return without.containsKey(child) ? "" : "its child has no weight in the group";
    }

    @Override
    public String whyNone(Request request) {
      return "every child has weight 0, or no entry in the weights";
    }
  }
}
