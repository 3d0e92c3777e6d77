package io.fairlead.grpc;

import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.support.Checks;
import io.grpc.Metadata;
import io.grpc.Status.Code;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The policy's part of a service config. It has value equality, by which gRPC tells whether a
 * config has changed.
 *
 * @param outliers null if ejection is off
 * @param sticky null if keys are not pinned
 */
record ChannelConfig(
    Policy policy,
    @Nullable Outliers outliers,
    int panicThreshold,
    boolean failClosed,
    Metadata.@Nullable Key<String> keyHeader,
    @Nullable Sticky sticky,
    List<Metadata.Key<String>> attributeHeaders,
    Set<Code> failureCodes,
    Duration initialConnectWait) {

  private static final Duration INITIAL_CONNECT_WAIT = Duration.ofMillis(250);
  private static final Set<Code> FAILURE_CODES =
      Set.of(
          Code.UNKNOWN,
          Code.DEADLINE_EXCEEDED,
          Code.RESOURCE_EXHAUSTED,
          Code.UNIMPLEMENTED,
          Code.INTERNAL,
          Code.UNAVAILABLE,
          Code.DATA_LOSS);

  static final ChannelConfig DEFAULTS =
      new ChannelConfig(
          Policies.adaptive(),
          Outliers.ofDefaults(),
          0,
          false,
          null,
          null,
          List.of(),
          FAILURE_CODES,
          INITIAL_CONNECT_WAIT);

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
    Config root = Config.of(fields, policies);
    Config policy = Config.oneOf(root.get("childPolicy"), root.get("policy"));
    Config health = root.get("health");
    Config panic = health.get("panicThreshold");
    Config keyHeader = root.get("keyHeader");
    Config codes = root.get("failureStatusCodes");
    var config =
        new ChannelConfig(
            policy.isPresent() ? policy.asPolicy() : DEFAULTS.policy,
            OutlierConfig.parse(
                Config.oneOf(root.get("outlierDetection"), health.get("outlierDetection"))),
            panic.or(0).map(percent -> Checks.inRange("it", percent.asInt(), 0, 100)),
            health.get("failClosed").or(false).asBoolean(),
            keyHeader.isPresent() ? header(keyHeader) : null,
            sticky(root.get("sticky")),
            root.get("attributeHeaders").or(List.of()).asList().stream()
                .map(ChannelConfig::header)
                .toList(),
            codes.isPresent()
                ? Set.copyOf(codes.asList().stream().map(ChannelConfig::failureCode).toList())
                : FAILURE_CODES,
            root.get("initialConnectWait").or(INITIAL_CONNECT_WAIT).asDuration());
    if (config.sticky != null && config.keyHeader == null) {
      throw keyHeader.error("sticky needs the name of the header that holds the key");
    }
    if (config.failClosed && panic.isPresent()) {
      throw panic.error("it cannot be combined with failClosed");
    }
    root.warnOfUnknownFields();
    return config;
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

  /** Reads a name or a number, as gRPC does in {@code retryableStatusCodes}. */
  private static Code failureCode(Config field) {
    String text = field.asText();
    Set<Code> allowed = EnumSet.complementOf(EnumSet.of(Code.OK, Code.CANCELLED));
    return allowed.stream()
        .filter(
            code -> code.name().equalsIgnoreCase(text) || text.matches(code.value() + "(\\.0)?"))
        .findAny()
        .orElseThrow(
            () -> field.error("expected one of " + allowed + ", but found " + Checks.quote(text)));
  }
}
