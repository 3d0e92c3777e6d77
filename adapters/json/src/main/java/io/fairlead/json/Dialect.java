package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.HealthTracker;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;

/** What a program adds to the configs that it reads. */
record Dialect(
    PolicyRegistry policies,
    Map<String, Function<Config, HealthTracker>> trackers,
    Consumer<Balancer.Builder> eachBalancer) {}
