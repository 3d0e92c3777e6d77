package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
import io.fairlead.ServerSource;
import io.fairlead.picker.group.BalancerGroup;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What a config says of one router. It has been checked whole, and can be applied without error.
 */
sealed interface RouterPlan {

  /**
   * A balancer.
   *
   * @param servers null if the config does not list them
   * @param source null if the config names none
   * @param vital the trackers that must report a server READY before it takes any call
   */
  record Leaf(
      Balancer.Builder recipe,
      @Nullable List<Endpoint> servers,
      @Nullable ServerSource<Endpoint> source,
      List<HealthTracker> vital)
      implements RouterPlan {}

  record Group(BalancerGroup.Builder recipe, Map<String, RouterPlan> children)
      implements RouterPlan {}
}
