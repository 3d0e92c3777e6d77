package io.fairlead.grpc;

import io.fairlead.Policy;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyProvider;

/** A test's own policy, under a name. */
record Named(String name, Policy policy) implements PolicyProvider {
  @Override
  public Policy create(Config config) {
    return policy;
  }
}
