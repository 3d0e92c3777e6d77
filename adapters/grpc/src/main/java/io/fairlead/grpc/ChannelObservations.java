package io.fairlead.grpc;

import static java.util.Objects.requireNonNull;

import io.fairlead.Router;
import io.fairlead.grpc.FairleadLoadBalancerProvider.Observer;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Shows a provider's channels to its observer, each under a name of its own. Thread-safe. */
final class ChannelObservations {
  private final Set<String> names = ConcurrentHashMap.newKeySet();
  private final Observer observer;

  ChannelObservations(Observer observer) {
    this.observer = observer;
  }

  /** Returns what ends the observation, and then frees its name. Close it once. */
  AutoCloseable start(String authority, Router<?> router) {
    String name = claimName(authority);
    try {
      AutoCloseable observation =
          requireNonNull(
              observer.observe(new ObservedChannel(name, authority, router)),
              "observe returned null");
      return () -> {
        try {
          observation.close();
        } finally {
          names.remove(name);
        }
      };
    } catch (Throwable t) {
      names.remove(name);
      throw t;
    }
  }

  private String claimName(String authority) {
    String name = authority;
    for (int n = 2; !names.add(name); n++) {
      name = authority + "#" + n;
    }
    return name;
  }
}
