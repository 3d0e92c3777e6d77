package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.Helper;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Keeps one {@link Link} for each listed server. Used only in the synchronization context. */
final class Links {
  private final Helper helper;
  private final Runnable afterChange;
  private Map<String, Backend> byId = Map.of();

  Links(Helper helper, Runnable afterChange) {
    this.helper = helper;
    this.afterChange = afterChange;
  }

  /**
   * Gives {@code groups} to {@code balancer}, then opens and closes links to match.
   *
   * @throws IllegalArgumentException if the balancer refuses the list; nothing has changed
   */
  void update(List<EquivalentAddressGroup> groups, Balancer<Backend> balancer) {
    List<Backend> listed = groups.stream().map(this::backendOf).toList();
    balancer.update(listed);

    var next = new HashMap<String, Backend>();
    for (int i = 0; i < listed.size(); i++) {
      Backend backend = listed.get(i);
      if (next.putIfAbsent(backend.id(), backend) == null) { // as in the balancer, the first wins
        backend.link().use(groups.get(i));
      }
    }
    replace(next);
  }

  private Backend backendOf(EquivalentAddressGroup group) {
    String address = Backend.addressOf(group);
    String id = Objects.requireNonNullElse(group.getAttributes().get(ServerAttributes.ID), address);
    Backend known = byId.get(id);
    Link link =
        known != null && known.address().equals(address)
            ? known.link()
            : new Link(helper, afterChange);
    return new Backend(id, address, group.getAttributes(), link);
  }

  private void replace(Map<String, Backend> next) {
    for (Backend old : byId.values()) {
      Backend successor = next.get(old.id());
      if (successor == null || !successor.link().equals(old.link())) {
        old.link().close();
      }
    }
    byId = next;
  }

  boolean haveAllAttempted() {
    return byId.values().stream().allMatch(backend -> backend.link().hasAttempted());
  }

  void close() {
    replace(Map.of());
  }
}
