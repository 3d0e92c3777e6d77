package io.fairlead.picker.group;

import java.time.Duration;

/** The values of a {@link BalancerGroup.Builder} that can change while the group runs. */
record GroupSettings(String name, Aggregator aggregator, Duration retention) {

  GroupSettings with(Aggregator newAggregator) {
    return new GroupSettings(name, newAggregator, retention);
  }
}
