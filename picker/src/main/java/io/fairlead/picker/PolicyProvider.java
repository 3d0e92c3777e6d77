package io.fairlead.picker;

import io.fairlead.Policy;
import java.util.ServiceLoader;

/**
 * Makes a policy from configuration. {@link PolicyRegistry#ofDefaults} finds providers through
 * {@link ServiceLoader}. Implementations are thread-safe.
 */
public interface PolicyProvider {

  /** Returns the policy's name in configuration, such as {@code my_policy}. */
  String name();

  /**
   * Returns the policy that {@code config} describes. Equal configurations should give equal
   * policies, which keep their state when a balancer is reconfigured.
   *
   * @throws IllegalArgumentException if the configuration is bad
   */
  Policy create(Config config);
}
