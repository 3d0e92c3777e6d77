package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.Helper;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/**
 * Keeps one {@link SubchannelWatch} for each listed server. Used only in the synchronization
 * context.
 */
final class SubchannelTracker {
  private final Helper helper;
  private final Runnable afterChange;
  private Map<String, SubchannelServer> byId = Map.of();

  SubchannelTracker(Helper helper, Runnable afterChange) {
    this.helper = helper;
    this.afterChange = afterChange;
  }

  /**
   * Gives {@code groups} to {@code balancer}, then opens and closes links to match.
   *
   * @throws IllegalArgumentException if the balancer refuses the list; nothing has changed
   */
  void update(List<EquivalentAddressGroup> groups, Balancer<SubchannelServer> balancer) {
    List<SubchannelServer> listed = groups.stream().map(this::backendOf).toList();
    balancer.update(listed);

    var next = new HashMap<String, SubchannelServer>();
    for (int i = 0; i < listed.size(); i++) {
      SubchannelServer backend = listed.get(i);
      if (next.putIfAbsent(backend.id(), backend) == null) { // as in the balancer, the first wins
        backend.link().use(groups.get(i));
      }
    }
    replace(next);
  }

  private SubchannelServer backendOf(EquivalentAddressGroup group) {
    String address = SubchannelServer.addressOf(group);
    String id = Objects.requireNonNullElse(group.getAttributes().get(ServerAttributes.ID), address);
    SubchannelServer known = byId.get(id);
    SubchannelWatch link =
        known != null && known.address().equals(address)
            ? known.link()
            : new SubchannelWatch(helper, afterChange);
    return new SubchannelServer(id, address, group.getAttributes(), link);
  }

  private void replace(Map<String, SubchannelServer> next) {
    for (SubchannelServer old : byId.values()) {
      SubchannelServer successor = next.get(old.id());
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
