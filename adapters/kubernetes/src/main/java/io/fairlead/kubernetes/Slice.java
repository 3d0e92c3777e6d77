package io.fairlead.kubernetes;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * What one EndpointSlice says, reduced to what decides the list of servers.
 *
 * @param entries empty if the slice lacks the port
 * @param otherPorts the names of the slice's ports, if it has pods but none of its ports will do
 */
record Slice(List<Entry> entries, Optional<List<String>> otherPorts) {
  private static final Logger logger = LoggerFactory.getLogger(KubernetesSource.class);

  /** A pod's state. They are in the order that a pod passes through them. */
  enum State {
    NOT_READY,
    READY,
    DRAINING,
    STOPPED
  }

  /**
   * One address of a pod.
   *
   * @param pod the same for each address of one pod, in whichever slice
   * @param preferred whether the address is of the preferred family
   */
  record Entry(String pod, boolean preferred, State state, Endpoint server) {}

  static Slice of(JsonObject slice, KubernetesSettings settings) {
    String family = slice.text("addressType");
    List<JsonObject> endpoints = slice.objects("endpoints");
    // Kubernetes gives FQDN slices no meaning, and has deprecated them.
    if (endpoints.isEmpty() || !(family.equals("IPv4") || family.equals("IPv6"))) {
      return new Slice(List.of(), Optional.empty());
    }
    List<JsonObject> ports =
        slice.objects("ports").stream().filter(port -> !port.text("port").isEmpty()).toList();
    Optional<JsonObject> port = choosePort(ports, settings);
    if (port.isEmpty()) {
      return new Slice(List.of(), Optional.of(ports.stream().map(it -> it.text("name")).toList()));
    }
    boolean preferred = family.equals("IPv6") == settings.preferIpv6();
    var entries = new ArrayList<Entry>(endpoints.size());
    for (JsonObject endpoint : endpoints) {
      try {
        Endpoint server = server(endpoint, Integer.parseInt(port.get().text("port")), settings);
        entries.add(new Entry(podOf(endpoint, server), preferred, stateOf(endpoint), server));
      } catch (IllegalArgumentException e) {
        // To refuse the whole slice would keep every other pod's change from taking effect.
        logger.warn("Skipping an endpoint of {}: {}", settings, Checks.printable(e.toString()));
      }
    }
    return new Slice(entries, Optional.empty());
  }

  private static Optional<JsonObject> choosePort(
      List<JsonObject> ports, KubernetesSettings settings) {
    if (settings.portName() == null) {
      return ports.size() == 1 ? Optional.of(ports.get(0)) : Optional.empty();
    }
    return ports.stream().filter(port -> port.text("name").equals(settings.portName())).findFirst();
  }

  private static Endpoint server(JsonObject endpoint, int port, KubernetesSettings settings) {
    // Kubernetes defines only the first address of an endpoint.
    List<?> addresses = endpoint.list("addresses");
    Endpoint server = Endpoint.of(addresses.isEmpty() ? "" : addresses.get(0).toString(), port);
    if (!settings.scheme().isEmpty()) {
      server = Endpoint.of(settings.scheme() + "://" + server.address());
    }
    server = labelled(server, "kubernetes.pod", endpoint.object("targetRef").text("name"));
    return labelled(server, "kubernetes.node", endpoint.text("nodeName"))
        .withZone(endpoint.text("zone"));
  }

  private static Endpoint labelled(Endpoint server, String key, String value) {
    return value.isEmpty() ? server : server.withMetadata(key, value);
  }

  /** A StatefulSet reuses a pod's name, so the uid comes first. */
  private static String podOf(JsonObject endpoint, Endpoint server) {
    JsonObject target = endpoint.object("targetRef");
    String pod = target.text("uid").isEmpty() ? target.text("name") : target.text("uid");
    return pod.isEmpty() ? server.id() : pod;
  }

  private static State stateOf(JsonObject endpoint) {
    JsonObject conditions = endpoint.object("conditions");
    boolean ready = conditions.flag("ready", true);
    // With publishNotReadyAddresses a pod stays "ready" while it terminates, so this comes first.
    if (conditions.flag("terminating", false)) {
      return conditions.flag("serving", ready) ? State.DRAINING : State.STOPPED;
    }
    return ready ? State.READY : State.NOT_READY;
  }
}
