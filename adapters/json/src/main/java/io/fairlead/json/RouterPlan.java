package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.HealthTracker;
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
   * @param servers null if the config leaves them to the program
   * @param vital the trackers without whose word a server takes no call
   */
  record Leaf(Balancer.Builder recipe, @Nullable List<Endpoint> servers, List<HealthTracker> vital)
      implements RouterPlan {}

  record Group(BalancerGroup.Builder recipe, Map<String, RouterPlan> children)
      implements RouterPlan {}
}
