package io.fairlead.grpc;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.support.Checks;
import io.grpc.Metadata;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * The policy's part of a service config. It has value equality, by which gRPC tells whether a
 * config has changed.
 *
 * @param selective whether the policy leaves some healthy servers unused
 * @param repeats for which calls a second pick gives the same server as the first
 * @param sticky null if keys are not pinned
 * @param limitTarget null for no adaptive limit, and zero for one with no target latency
 */
record ChannelConfig(
    Policy policy,
    boolean selective,
    Repeats repeats,
    List<Outliers> ejection,
    int panicThreshold,
    boolean failClosed,
    Metadata.@Nullable Key<String> keyHeader,
    @Nullable Sticky sticky,
    List<Metadata.Key<String>> attributeHeaders,
    StatusRules statuses,
    @Nullable Duration limitTarget,
    Duration initialConnectWait) {

  static final ChannelConfig DEFAULTS =
      new ChannelConfig(
          Policies.adaptive(),
          false,
          Repeats.NEVER,
          List.of(Outliers.ofDefaults()),
          0,
          false,
          null,
          null,
          List.of(),
          StatusRules.DEFAULTS,
          null,
          Duration.ofMillis(250));

  enum Repeats {
    NEVER,
    WITH_A_KEY,
    ALWAYS
  }

  /** The settings of the sticky index, each null for the index's own default. */
  record Sticky(@Nullable Integer maxKeys, @Nullable Duration idleTime) {
    MemoryStickyIndex.Builder toBuilder() {
      MemoryStickyIndex.Builder builder = MemoryStickyIndex.builder();
      if (maxKeys != null) {
        builder.maxKeys(maxKeys);
      }
      return idleTime == null ? builder : builder.idleTime(idleTime);
    }
  }

  static ChannelConfig parse(Map<String, ?> fields, PolicyRegistry policies) {
    var ejection = new ChannelEjection();
    PolicyRegistry registry = ejection.addPolicyTo(policies);
    Config root = Config.of(fields, registry);
    Config policyField = Config.oneOf(root.get("childPolicy"), root.get("policy"));
    Policy policy = policyField.isPresent() ? policyField.asPolicy() : DEFAULTS.policy;
    var outline = new PolicyOutline(policyField, registry);
    Config health = root.get("health");
    Config panic = health.get("panicThreshold");
    Config keyHeader = root.get("keyHeader");
    Sticky sticky = sticky(root.get("sticky"));
    var config =
        new ChannelConfig(
            policy,
            outline.isSelective(),
            outline.picksFirst()
                ? Repeats.ALWAYS
                : outline.hashes() || sticky != null ? Repeats.WITH_A_KEY : Repeats.NEVER,
            ejection.read(
                Config.oneOf(root.get("outlierDetection"), health.get("outlierDetection"))),
            panic.or(0).map(percent -> Checks.inRange("it", percent.asInt(), 0, 100)),
            health.get("failClosed").or(false).asBoolean(),
            keyHeader(keyHeader, outline.hashHeaders()),
            sticky,
            root.get("attributeHeaders").or(List.of()).asList().stream()
                .map(ChannelConfig::header)
                .toList(),
            (ejection.isGrpcsOwn() ? StatusRules.EVERY_ERROR_FAILS : StatusRules.DEFAULTS)
                .overriddenBy(root),
            limitTarget(root.get("adaptiveLimit")),
            root.get("initialConnectWait").or(DEFAULTS.initialConnectWait).asDuration());
    if (config.sticky != null && config.keyHeader == null) {
      throw keyHeader.error("sticky needs the name of the header that holds the key");
    }
    if (config.failClosed && panic.isPresent()) {
      throw panic.error("it cannot be combined with failClosed");
    }
    root.warnOfUnknownFields();
    return config;
  }

  /** Returns the recipe of a balancer with these settings. */
  Balancer.Builder toBuilder() {
    Balancer.Builder builder = Balancer.builder(policy).health(SubchannelWatch.TRACKER);
    ejection.forEach(builder::health);
    if (limitTarget != null) {
      builder.maxWaiters(LimitAdmissions.MOST_WAITING);
      builder = limitTarget.isZero() ? builder.adaptiveLimit() : builder.adaptiveLimit(limitTarget);
    }
    return failClosed ? builder.failClosed() : builder.panicThreshold(panicThreshold);
  }

  /** A call has one key, so the first header that is named holds it. */
  private static Metadata.@Nullable Key<String> keyHeader(Config own, List<Config> ofRings) {
    Metadata.Key<String> chosen = own.isPresent() ? header(own) : null;
    for (Config ring : ofRings) {
      if (chosen == null) {
        chosen = header(ring);
      } else if (!chosen.name().equalsIgnoreCase(ring.asText())) {
        ring.warn("this has no effect, as the key is in the header " + chosen.name());
      }
    }
    return chosen;
  }

  private static Metadata.Key<String> header(Config field) {
    String name = field.asText();
    if (!name.matches("(?i)[a-z0-9._-]+(?<!-bin)")) {
      throw field.error(
          "expected a header name of letters, digits, '.', '_' and '-' that does not end in -bin, but found "
              + Checks.quote(name));
    }
    return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
  }

  private static @Nullable Sticky sticky(Config field) {
    if (!field.isObject()) {
      return field.or(false).asBoolean() ? new Sticky(null, null) : null;
    }
    Config maxKeys = field.get("maxKeys");
    Config idleTime = field.get("idleTime");
    var sticky =
        new Sticky(
            maxKeys.isPresent() ? maxKeys.asInt() : null,
            idleTime.isPresent() ? idleTime.asDuration() : null);
    field.map(unused -> sticky.toBuilder()); // the builder checks the ranges
    return sticky;
  }

  private static @Nullable Duration limitTarget(Config field) {
    if (!field.isObject()) {
      return field.or(false).asBoolean() ? Duration.ZERO : null;
    }
    Config target = field.get("targetLatency");
    return target.isPresent()
        ? target.map(value -> Checks.positive("it", value.asDuration()))
        : Duration.ZERO;
  }
}
