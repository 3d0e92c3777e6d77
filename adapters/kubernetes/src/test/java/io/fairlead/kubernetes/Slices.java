package io.fairlead.kubernetes;

import java.util.List;

/** Writes EndpointSlices as the API server does. ApiReferenceTest checks their shape. */
final class Slices {
  static final String READY = "\"ready\":true,\"serving\":true,\"terminating\":false";
  static final String STARTING = "\"ready\":false,\"serving\":false,\"terminating\":false";
  static final String DRAINING = "\"ready\":false,\"serving\":true,\"terminating\":true";
  static final String STOPPED = "\"ready\":false,\"serving\":false,\"terminating\":true";

  /** Where the server puts the slice's version. */
  static final String VERSION = "<version>";

  private Slices() {}

  static String pod(String name, String address, String conditions) {
    return """
        {"addresses":["%s"],"conditions":{%s},"nodeName":"node-1","zone":"zone-a",\
        "targetRef":{"kind":"Pod","namespace":"shop","name":"%s","uid":"uid-%3$s"}}"""
        .formatted(address, conditions, name);
  }

  /** Returns the pod {@code number}, at 127.0.x.y. */
  static String pod(int number, String conditions) {
    return pod("pod-" + number, "127.0." + number / 256 + "." + number % 256, conditions);
  }

  static String port(String name, int number) {
    return "{\"name\":\"%s\",\"protocol\":\"TCP\",\"port\":%d}".formatted(name, number);
  }

  static String slice(String name, String... pods) {
    return slice(name, "IPv4", List.of(port("http", 80)), List.of(pods));
  }

  static String slice(String name, String family, List<String> ports, List<String> pods) {
    return """
        {"kind":"EndpointSlice","apiVersion":"discovery.k8s.io/v1","metadata":{"name":"%s",\
        "namespace":"shop","resourceVersion":"%s","labels":{"kubernetes.io/service-name":"orders"},\
        "managedFields":[{"manager":"kube-controller-manager","fieldsV1":{"f:endpoints":{}}}]},\
        "addressType":"%s","endpoints":%s,"ports":%s}"""
        .formatted(name, VERSION, family, listOrNull(pods), listOrNull(ports));
  }

  /** Go writes an empty slice as null. */
  private static String listOrNull(List<String> items) {
    return items.isEmpty() ? "null" : "[" + String.join(",", items) + "]";
  }
}
