package io.fairlead.grpc;

import io.fairlead.health.Outliers;
import io.fairlead.picker.PolicyRegistry;
import java.util.List;
import java.util.Map;

/** Shows the checks what the gRPC adapter reads, which its API hides. */
public final class GrpcEjection {
  private GrpcEjection() {}

  public static List<Outliers> of(Map<String, ?> config) {
    return ChannelConfig.parse(config, PolicyRegistry.ofDefaults()).ejection();
  }
}
