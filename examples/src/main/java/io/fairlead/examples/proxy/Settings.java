package io.fairlead.examples.proxy;

import io.fairlead.Endpoint;
import java.net.InetSocketAddress;
import java.util.Map;

/**
 * Where the proxy listens and keeps its state. Read from the environment, which hides a password.
 */
record Settings(InetSocketAddress traffic, InetSocketAddress control, String state) {

  static Settings of(Map<String, String> environment) {
    return new Settings(
        address(environment, "PROXY_TRAFFIC", "127.0.0.1:8080"),
        address(environment, "PROXY_CONTROL", "127.0.0.1:8081"),
        environment.getOrDefault("PROXY_STATE", "memory"));
  }

  private static InetSocketAddress address(
      Map<String, String> environment, String name, String fallback) {
    String text = environment.getOrDefault(name, "");
    try {
      Endpoint endpoint = Endpoint.of(text.isBlank() ? fallback : text);
      return new InetSocketAddress(endpoint.host(), endpoint.port());
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(name + ": " + e.getMessage(), e);
    }
  }

  @Override
  public String toString() {
    return "Settings[" + traffic + ", " + control + "]";
  }
}
