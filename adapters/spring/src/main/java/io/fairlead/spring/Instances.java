package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.cloud.client.ServiceInstance;

/** Turns Spring's instances into servers. */
final class Instances {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  private Instances() {}

  /** Returns the canonical address: Spring's own instance id is optional. */
  static String idOf(@Nullable ServiceInstance instance) {
    return bare(instance).id();
  }

  /** Returns a server that has only the id and address of {@code instance}. */
  static Endpoint bare(@Nullable ServiceInstance instance) {
    if (instance == null || instance.getHost() == null) {
      throw new IllegalArgumentException(instance == null ? "it is null" : "it has no host");
    }
    int port = instance.getPort() >= 0 ? instance.getPort() : instance.isSecure() ? 443 : 80;
    return Endpoint.of(instance.getHost(), port);
  }

  /** Returns {@code instance} as a server, which is {@code known} if nothing has changed. */
  static Endpoint serverOf(String id, ServiceInstance instance, @Nullable Endpoint known) {
    Map<String, String> metadata = metadataOf(instance);
    String scheme =
        instance.isSecure() || "https".equalsIgnoreCase(instance.getScheme()) ? "https" : "http";
    if (known != null && known.scheme().equals(scheme) && known.metadata().equals(metadata)) {
      return known;
    }
    Endpoint server =
        withScheme(scheme, bare(instance))
            .withId(id)
            .withWeight(number(id, metadata, "weight", 1))
            .withPriority(number(id, metadata, "priority", 0))
            .withZone(metadata.getOrDefault("zone", ""));
    for (Map.Entry<String, String> entry : metadata.entrySet()) {
      server = server.withMetadata(entry.getKey(), entry.getValue());
    }
    return server;
  }

  static Endpoint withScheme(String scheme, Endpoint bare) {
    // In a URL, the percent sign before an IPv6 zone is escaped.
    return Endpoint.of(scheme + "://" + bare.address().replace("%", "%25"));
  }

  private static Map<String, String> metadataOf(ServiceInstance instance) {
    var metadata = new HashMap<String, String>();
    Map<String, String> given = instance.getMetadata();
    if (given != null) {
      metadata.putAll(given);
    }
    metadata.entrySet().removeIf(entry -> entry.getKey() == null || entry.getValue() == null);
    return metadata;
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
}
