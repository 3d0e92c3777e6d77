package io.fairlead.spring;

import io.fairlead.Balancer;

/** A bean that adjusts each service's balancer after the properties have been applied. */
@FunctionalInterface
public interface BalancerCustomizer {

  /**
   * Adds trackers, listeners or limits to {@code builder}. Called from any thread: when the service
   * is first used, and again if a refresh changes the properties of its balancer.
   */
  void customize(String service, Balancer.Builder builder);
}
