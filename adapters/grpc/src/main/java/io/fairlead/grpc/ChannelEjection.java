package io.fairlead.grpc;

import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyProvider;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.internal.config.EjectionReader;
import java.util.ArrayList;
import java.util.List;

/** Reads the ejection settings of one config: Fairlead's field, and gRPC's own policy. */
final class ChannelEjection {
  private final List<Outliers> fromPolicy = new ArrayList<>();

  /** Returns {@code policies} with gRPC's outlier detection, whose settings this then holds. */
  PolicyRegistry addPolicyTo(PolicyRegistry policies) {
    PolicyRegistry wider = policies;
    for (String name : List.of("outlier_detection", "outlier_detection_experimental")) {
      wider = policies.names().contains(name) ? wider : wider.with(new GrpcPolicy(name));
    }
    return wider;
  }

  /** Returns whether the policy that has been read includes gRPC's outlier detection. */
  boolean isGrpcsOwn() {
    return !fromPolicy.isEmpty();
  }

  /** Returns the trackers of the policy and of {@code field}. Call it after reading the policy. */
  List<Outliers> read(Config field) {
    var trackers = new ArrayList<>(fromPolicy);
    Outliers.Builder builder = Outliers.builder();
    if (readerInto(builder).read(field.or(!isGrpcsOwn()), EjectionReader.ANY_NUMBER)) {
      trackers.add(builder.build());
    }
    if (trackers.size() > 1) {
      field.warn("ejection is set up twice, counting the policy's, and each ejects by itself");
    }
    return List.copyOf(trackers);
  }

  private static EjectionReader readerInto(Outliers.Builder builder) {
    return new EjectionReader(
        builder::consecutiveFailures,
        builder::interval,
        builder::baseEjectionTime,
        builder::maxEjectionTime,
        builder::maxEjectionPercent,
        builder::successRateDeviations,
        builder::successRateMinServers,
        builder::successRateMinCalls,
        builder::failurePercent,
        builder::failureMinCalls);
  }

  private final class GrpcPolicy implements PolicyProvider {
    private final String name;

    GrpcPolicy(String name) {
      this.name = name;
    }

    @Override
    public String name() {
      return name;
    }

    @Override
    public Policy create(Config config) {
      Outliers.Builder builder = Outliers.builder();
      readerInto(builder).readGrpcPolicy(config, EjectionReader.ANY_NUMBER);
      fromPolicy.add(builder.build());
      return config.get("childPolicy").asPolicy();
    }
  }
}
