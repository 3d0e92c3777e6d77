package io.fairlead.examples.policy;

import io.fairlead.Policy;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyProvider;

/**
 * Lets configuration, gRPC's and Spring's included, say {@code {"fill_first": {"capacity": 8}}}. It
 * is listed in {@code META-INF/services} and in the module's declaration.
 */
public final class FillFirstProvider implements PolicyProvider {

  /** For {@link java.util.ServiceLoader}. */
  public FillFirstProvider() {}

  @Override
  public String name() {
    return "fill_first";
  }

  @Override
  public Policy create(Config config) {
    return config.get("capacity").or(100).map(capacity -> new FillFirst(capacity.asInt()));
  }
}
