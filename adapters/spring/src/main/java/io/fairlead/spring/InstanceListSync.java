package io.fairlead.spring;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.ServiceInstance;

/**
 * Keeps a balancer's list in step with Spring's supplier. Thread-safe and lock-free.
 *
 * <p>The list that a supplier gives for one request may be filtered, by a hint or a cookie. It says
 * who is eligible, not who exists, and taking it for the pool would wipe the others' health. So the
 * pool is the list for no request, plus strangers that only some requests are offered. Those stay
 * until that list changes or there are too many.
 *
 * <p>Lists arrive with calls, often on an event loop. So a large new list is read, and every change
 * is applied, on a worker, one at a time. The calls that saw the new list wait for it without
 * blocking, and all but the first find the work done.
 */
final class InstanceListSync {
  private static final int MOST_STRANGERS = 1_000;

  private final Balancer<Endpoint> balancer;
  private final Executor worker;
  private final AtomicReference<View> view =
      new AtomicReference<>(new View(InstanceList.NONE, Map.of(), /* listed= */ false));
  private final AtomicReference<CompletableFuture<?>> lastTask =
      new AtomicReference<>(completedFuture(true));

  /**
   * The pool at one moment.
   *
   * @param whole the list for no request
   * @param listed whether any list has arrived
   */
  record View(InstanceList whole, Map<String, Endpoint> members, boolean listed) {}

  /** The instances that one call may use, and a pool that holds them. */
  record Offer(View view, InstanceList eligible) {}

  InstanceListSync(Balancer<Endpoint> balancer, Executor worker) {
    this.balancer = balancer;
    this.worker = worker;
  }

  /** Returns the offer if {@code offered} is the known list for no request, and otherwise null. */
  @Nullable Offer ifWhole(List<ServiceInstance> offered) {
    View current = view();
    return current.listed && current.whole.isOf(offered) ? new Offer(current, current.whole) : null;
  }

  /**
   * Makes sure that the pool holds both lists.
   *
   * @param whole null if the supplier has no list for no request
   */
  CompletableFuture<Offer> admit(
      @Nullable List<ServiceInstance> whole, List<ServiceInstance> offered) {
    View before = view();
    if (whole == null || whole.size() <= InstanceList.SMALL || before.whole.isOf(whole)) {
      Offer offer = plan(before, whole, offered);
      if (!changesBalancer(before, offer.view)) {
        view.compareAndSet(before, offer.view);
        return completedFuture(offer);
      }
    }
    return onWorker(() -> update(whole, offered));
  }

  private View view() {
    return requireNonNull(view.get());
  }

  @SuppressWarnings("FutureReturnValueIgnored") // the result carries every error
  private CompletableFuture<Offer> onWorker(Supplier<Offer> task) {
    var done = new CompletableFuture<Boolean>();
    CompletableFuture<?> previous = requireNonNull(lastTask.getAndSet(done));
    // The next task starts before this call goes on, so a slow caller holds up no other.
    return previous
        .thenApplyAsync(ignored -> task.get(), worker)
        .whenComplete((offer, error) -> done.complete(true));
  }

  private Offer update(@Nullable List<ServiceInstance> whole, List<ServiceInstance> offered) {
    View before = view();
    Offer offer = plan(before, whole, offered);
    View after = offer.view;
    if (changesBalancer(before, after)) {
      if (after.whole.error == null) {
        balancer.update(after.members.values());
      } else {
        balancer.reportError(after.whole.error);
      }
    }
    view.set(after);
    return offer;
  }

  @SuppressWarnings("ReferenceEquality") // the usual case, which needs no pass over the pool
  private static boolean changesBalancer(View before, View after) {
    return after != before
        && (!before.listed
            || before.whole.error != null
            || after.whole.error != null
            || !after.members.equals(before.members));
  }

  private static Offer plan(
      View before, @Nullable List<ServiceInstance> listed, List<ServiceInstance> offered) {
    InstanceList whole = listed == null ? before.whole : before.whole.orIndex(listed);
    InstanceList eligible = whole.orIndex(offered);
    if (before.listed
        && whole.equals(before.whole)
        && (whole.error != null
            || eligible.equals(whole)
            || before.members.keySet().containsAll(eligible.byId.keySet()))) {
      return new Offer(before, eligible);
    } else if (whole.error != null) {
      return new Offer(new View(whole, before.members, true), eligible);
    }
    var members = new HashMap<String, Endpoint>();
    if (whole.byId.keySet().equals(before.whole.byId.keySet())
        && before.whole.error == null
        && before.members.size() - whole.byId.size() < MOST_STRANGERS) {
      members.putAll(before.members);
    }
    eligible.byId.forEach(
        (id, instance) -> {
          if (!whole.byId.containsKey(id)) {
            members.put(id, Instances.serverOf(id, instance, before.members.get(id)));
          }
        });
    whole.byId.forEach(
        (id, instance) ->
            members.put(id, Instances.serverOf(id, instance, before.members.get(id))));
    return new Offer(new View(whole, members, true), eligible);
  }
}
