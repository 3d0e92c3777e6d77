package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Router;

/** A logical host, and what all calls to it share. Thread-safe. */
final class Service {
  final String host;
  final Router<Endpoint> router;
  final StatusRules statuses;

  /** The servers whose TLS handshake failed under the service's name, and worked without it. */
  final ServerTable<Boolean> reachedByAddress;

  Service(String host, Router<Endpoint> router, StatusRules statuses) {
    this.host = Endpoint.of(requireNonNull(host, "host"), 80).host();
    this.router = requireNonNull(router, "router");
    this.statuses = requireNonNull(statuses, "statuses");
    this.reachedByAddress = new ServerTable<>(router);
  }

  @Override
  public String toString() {
    return host + ", " + router;
  }
}
