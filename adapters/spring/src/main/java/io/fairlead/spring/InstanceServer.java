package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.cloud.client.ServiceInstance;

/** One of Spring's instances as a server, with its metadata as it was when it was listed. */
record InstanceServer(String id, int weight, int priority, Map<String, String> metadata)
    implements Server {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  /** Returns the canonical address: Spring's own instance id is optional. */
  static String idOf(@Nullable ServiceInstance instance) {
    if (instance == null || instance.getHost() == null) {
      throw new IllegalArgumentException(instance == null ? "it is null" : "it has no host");
    }
    int port = instance.getPort() >= 0 ? instance.getPort() : instance.isSecure() ? 443 : 80;
    return Endpoint.of(instance.getHost(), port).id();
  }

  static Map<String, String> metadataOf(ServiceInstance instance) {
    var metadata = new HashMap<String, String>();
    Map<String, String> given = instance.getMetadata();
    if (given != null) {
      metadata.putAll(given);
    }
    metadata.entrySet().removeIf(entry -> entry.getKey() == null || entry.getValue() == null);
    return Map.copyOf(metadata);
  }

  static InstanceServer of(String id, Map<String, String> metadata) {
    return new InstanceServer(
        id, number(id, metadata, "weight", 1), number(id, metadata, "priority", 0), metadata);
  }

  /** Other tools use these keys too, so a value that is no count must not take a service down. */
  private static int number(String id, Map<String, String> metadata, String key, int fallback) {
    String text = metadata.get(key);
    try {
      return text == null ? fallback : Checks.atLeast(key, Integer.parseInt(text.strip()), 0);
    } catch (IllegalArgumentException e) {
      logger.warn(
          "The {} of {} must be a whole number from 0, but was {}; using {}",
          key,
          id,
          Checks.quote(String.valueOf(text)),
          fallback);
      return fallback;
    }
  }

  @Override
  public String zone() {
    return metadata.getOrDefault("zone", "");
  }

  @Override
  public String toString() {
    return id;
  }
}
