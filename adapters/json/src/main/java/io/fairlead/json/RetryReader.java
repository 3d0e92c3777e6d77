package io.fairlead.json;

import io.fairlead.Backoff;
import io.fairlead.Retry;
import io.fairlead.picker.Config;
import io.fairlead.picker.internal.config.UsualDurations;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.Collections;
import java.util.List;

/** Reads {@code retry_policy}. */
final class RetryReader {
  private static final Duration LONGEST_USUAL_BACKOFF = Duration.ofMinutes(10);

  private RetryReader() {}

  /** Gives {@code retry} the settings in {@code config}. */
  static void read(Config config, Retry.Builder retry) {
    retry.backoff(backoff(config));
    Config attempts = config.get("max_attempts");
    attempts.ifPresent(Config::asInt, retry::maxAttempts);
    if (reusesServers(config)) {
      retry.reuseServers();
    }
    Config delay = config.get("hedge_after");
    Config percentile = config.get("hedge_at_percentile");
    Config.oneOf(delay, percentile);
    delay.ifPresent(Config::asDuration, retry::hedgeAfter);
    percentile.ifPresent(Config::asDouble, retry::hedgeAtPercentile);
    int reserve =
        config.get("budget_reserve").or(100).map(it -> Checks.atLeast("it", it.asInt(), 1));
    Config ratio = config.get("budget_ratio").or(0.2);
    ratio.map(it -> retry.budget(it.asDouble(), reserve));

    if (attempts.or(3).asInt() == 1) {
      Settings.warnIfGiven(
          config,
          "max_attempts counts the first attempt, and 1 leaves no retry",
          "initial_backoff",
          "backoff_multiplier",
          "max_backoff",
          "jitter",
          "budget_ratio",
          "budget_reserve",
          "reuse_servers");
    } else if (ratio.asDouble() > attempts.or(3).asInt()) {
      ratio.warn("this limits nothing; it is the retries that one call earns, so 20% is 0.2");
    }
  }

  static boolean reusesServers(Config config) {
    return config.get("reuse_servers").or(false).asBoolean();
  }

  private static Backoff backoff(Config config) {
    Duration initial =
        UsualDurations.between(
            config.get("initial_backoff").or("10ms"), Duration.ZERO, LONGEST_USUAL_BACKOFF);
    double multiplier =
        config
            .get("backoff_multiplier")
            .or(2)
            .map(it -> Checks.inRange("it", it.asDouble(), 1, 100));
    Backoff backoff =
        config
            .get("max_backoff")
            .or(Collections.max(List.of(initial, Duration.ofSeconds(1))))
            .map(
                max ->
                    initial.isZero()
                        ? Backoff.none()
                        : Backoff.exponential(initial, multiplier, max.asDuration()));
    if (initial.isZero()) {
      Settings.warnIfGiven(config, "initial_backoff is 0", "backoff_multiplier", "max_backoff");
    }
    Config jitter = config.get("jitter");
    return jitter.isPresent() ? jitter.map(it -> backoff.withJitter(it.asDouble())) : backoff;
  }
}
