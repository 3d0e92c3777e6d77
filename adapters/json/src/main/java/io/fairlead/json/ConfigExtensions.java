package io.fairlead.json;

import io.fairlead.Balancer;
import io.fairlead.FailureRule;
import io.fairlead.HealthTracker;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What a program adds to the configs that it reads.
 *
 * @param trackers the program's own, by field name. One replaces a built-in of the same name
 * @param strict whether a config with a warning is refused
 */
record ConfigExtensions(
    PolicyRegistry policies,
    SourceReader sources,
    Map<String, Function<Config, HealthTracker>> trackers,
    List<Consumer<Balancer.Builder>> eachBalancer,
    Optional<FailureRule<@Nullable Object>> retryIf,
    boolean strict) {}
