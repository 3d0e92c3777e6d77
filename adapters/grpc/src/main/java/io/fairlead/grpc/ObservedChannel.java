package io.fairlead.grpc;

import io.fairlead.Router;
import io.fairlead.support.Checks;

/**
 * What an {@linkplain FairleadLoadBalancerProvider.Observer observer} is shown of a channel.
 * Thread-safe.
 */
public final class ObservedChannel {
  private final String name;
  private final String authority;
  private final Router<?> router;

  ObservedChannel(String name, String authority, Router<?> router) {
    this.name = name;
    this.authority = authority;
    this.router = router;
  }

  /**
   * Returns a name that no other channel of the provider has while this one is observed: the
   * authority, with {@code #2}, {@code #3} and so on added if that is taken.
   */
  public String name() {
    return name;
  }

  /** Returns the channel's authority, which other channels may share. */
  public String authority() {
    return authority;
  }

  /** Returns the router that the channel now uses, which must not be closed or used for calls. */
  public Router<?> router() {
    return router;
  }

  @Override
  public String toString() {
    return "ObservedChannel[" + Checks.printable(name) + "]";
  }
}
