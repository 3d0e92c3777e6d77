package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.FailureRule;
import io.fairlead.HealthTracker;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** What a program adds to the configs that it reads. */
record ConfigExtensions(
    PolicyRegistry policies,
    Map<String, Function<Config, Optional<HealthTracker>>> trackers,
    Consumer<Balancer.Builder> eachBalancer,
    Optional<FailureRule<@Nullable Object>> retryIf) {}
