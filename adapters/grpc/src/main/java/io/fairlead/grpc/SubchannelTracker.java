package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.fairlead.grpc.SubchannelWatch.Phase;
import io.grpc.EquivalentAddressGroup;
import io.grpc.LoadBalancer.Helper;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one {@link SubchannelWatch} for each listed server. Used only in the synchronization
 * context.
 */
final class SubchannelTracker {
  final Helper helper;
  final ChannelThread thread;

  private final Consumer<Phase> afterChange;
  private final BurstPacer refreshes;
  private final Map<Phase, Integer> openLinks = new EnumMap<>(Phase.class);
  private Map<String, SubchannelServer> byId = Map.of();
  private @Nullable String healthCheckedService;
  private boolean selective;

  /** {@code afterChange} hears each phase that a link enters. */
  SubchannelTracker(Helper helper, ChannelThread thread, Consumer<Phase> afterChange) {
    this.helper = helper;
    this.thread = thread;
    this.afterChange = afterChange;
    this.refreshes = thread.newPacer(BurstPacer.USUAL_LONGEST_PAUSE, helper::refreshNameResolution);
  }

  /**
   * Takes the settings of a service config.
   *
   * @param isSelective whether a {@link ConnectionPlanner} opens the links
   * @param service the name to check the health of, or null for no checks
   */
  void configure(boolean isSelective, @Nullable String service) {
    if (!Objects.equals(service, healthCheckedService)) {
      healthCheckedService = service;
      byId.values().forEach(server -> server.link().restartHealthCheck());
    }
    if (isSelective != selective) {
      selective = isSelective;
      byId.values().forEach(this::openIfNeeded);
    }
  }

  /**
   * Gives {@code groups} to {@code balancer}, then opens and closes links to match.
   *
   * @throws IllegalArgumentException if the balancer refuses the list; nothing has changed
   */
  void update(List<EquivalentAddressGroup> groups, Balancer<SubchannelServer> balancer) {
    List<SubchannelServer> listed = groups.stream().map(this::serverOf).toList();
    balancer.update(listed);

    var next = new HashMap<String, SubchannelServer>();
    for (int i = 0; i < listed.size(); i++) {
      SubchannelServer server = listed.get(i);
      if (next.putIfAbsent(server.id(), server) == null) { // as in the balancer, the first wins
        server.link().use(groups.get(i));
        openIfNeeded(server);
      }
    }
    replace(next);
  }

  private SubchannelServer serverOf(EquivalentAddressGroup group) {
    String address = SubchannelServer.addressOf(group);
    String id = Objects.requireNonNullElse(group.getAttributes().get(ServerAttributes.ID), address);
    SubchannelServer known = byId.get(id);
    SubchannelWatch link =
        known != null && known.address().equals(address)
            ? known.link()
            : new SubchannelWatch(
                this, group, !selective && SubchannelServer.takesNewCalls(group.getAttributes()));
    return new SubchannelServer(id, address, group.getAttributes(), link);
  }

  private void openIfNeeded(SubchannelServer server) {
    if (!selective && SubchannelServer.takesNewCalls(server.attributes())) {
      server.link().open();
    }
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

  /** Runs {@code task}, on any thread, once picks reflect what the links have reported. */
  void afterReports(Runnable task) {
    byId.values().stream().findAny().ifPresentOrElse(any -> any.link().afterReports(task), task);
  }

  boolean isSelective() {
    return selective;
  }

  @Nullable String healthCheckedService() {
    return healthCheckedService;
  }

  /** Returns how many links are in {@code phase}, which is not UNOPENED. */
  int count(Phase phase) {
    return openLinks.getOrDefault(phase, 0);
  }

  void onPhaseChanged(Phase from, Phase to) {
    openLinks.merge(from, -1, Integer::sum);
    openLinks.merge(to, 1, Integer::sum);
    afterChange.accept(to);
  }

  void onConnectionLost() {
    refreshes.request();
  }

  void close() {
    replace(Map.of());
  }
}
