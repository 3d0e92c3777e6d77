package io.fairlead.spring;

import io.fairlead.Balancer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.springframework.cloud.client.ServiceInstance;

/**
 * Keeps a balancer's list in step with Spring's supplier.
 *
 * <p>The list that a supplier gives for one request may be filtered, by a hint or a cookie. It says
 * who is eligible, not who exists, and taking it for the pool would wipe the others' health. So the
 * pool is the list for no request, plus strangers that only some requests are offered. Those stay
 * until that list changes or there are too many.
 */
final class InstanceListSync {
  private static final int MOST_STRANGERS = 1_000;

  private final Balancer<InstanceServer> balancer;
  private volatile View view = new View(InstanceList.NONE, Map.of(), /* listed= */ false);

  /**
   * The pool at one moment.
   *
   * @param whole the list for no request
   * @param listed whether any list has arrived
   */
  record View(InstanceList whole, Map<String, InstanceServer> members, boolean listed) {}

  InstanceListSync(Balancer<InstanceServer> balancer) {
    this.balancer = balancer;
  }

  View view() {
    return view;
  }

  /** Makes sure that the pool holds {@code whole} and {@code eligible}. */
  View admit(InstanceList whole, InstanceList eligible) {
    View current = view;
    return current.whole.equals(whole)
            && current.members.keySet().containsAll(eligible.byId.keySet())
        ? current
        : update(whole, eligible);
  }

  private synchronized View update(InstanceList whole, InstanceList eligible) {
    View before = view;
    if (whole.error != null) {
      if (!whole.equals(before.whole)) {
        balancer.reportError(whole.error);
      }
      view = new View(whole, before.members, true);
      return view;
    }
    var members = new HashMap<String, InstanceServer>();
    if (whole.byId.keySet().equals(before.whole.byId.keySet())
        && before.whole.error == null
        && before.members.size() - whole.byId.size() < MOST_STRANGERS) {
      members.putAll(before.members);
    }
    for (InstanceList offer : List.of(eligible, whole)) {
      offer.byId.forEach((id, instance) -> members.put(id, member(before, id, instance)));
    }
    if (!before.listed || before.whole.error != null || !members.equals(before.members)) {
      balancer.update(members.values());
    }
    view = new View(whole, members, true);
    return view;
  }

  private static InstanceServer member(View before, String id, ServiceInstance instance) {
    Map<String, String> metadata = InstanceServer.metadataOf(instance);
    InstanceServer known = before.members.get(id);
    return known != null && known.metadata().equals(metadata)
        ? known
        : InstanceServer.of(id, metadata);
  }
}
