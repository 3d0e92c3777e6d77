package io.fairlead.spring;

import io.fairlead.Request;
import org.springframework.cloud.client.loadbalancer.RequestData;

/** A bean that says what a balancer may know of an HTTP call, such as its key. */
@FunctionalInterface
public interface RequestCustomizer {

  /**
   * Returns {@code request}, or one to use in its place. Called from any thread, perhaps several
   * times a call, and must not block.
   *
   * @param request what {@code key-header} and earlier customizers made of the call
   */
  Request customize(String service, RequestData call, Request request);
}
