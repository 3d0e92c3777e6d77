package io.fairlead.spring;

import io.fairlead.Balancer;

/** A bean that adjusts each service's balancer after the properties have been applied. */
@FunctionalInterface
public interface BalancerCustomizer {

  /**
   * Adds trackers, listeners or limits to {@code builder}. Called once a service, from any thread,
   * when the service is first used.
   */
  void customize(String service, Balancer.Builder builder);
}
