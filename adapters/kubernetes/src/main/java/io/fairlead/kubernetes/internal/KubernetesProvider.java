package io.fairlead.kubernetes.internal;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.kubernetes.KubernetesSource;
import io.fairlead.picker.Config;
import io.fairlead.picker.SourceProvider;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;

/** The source that a config file names {@code kubernetes}. */
public final class KubernetesProvider implements SourceProvider {
  @Override
  public String name() {
    return "kubernetes";
  }

  @Override
  public ServerSource<Endpoint> create(Config config) {
    KubernetesSource.Builder builder =
        KubernetesSource.builder(config.get("namespace").asText(), config.get("service").asText());
    config.get("port_name").ifPresent(Config::asText, builder::portName);
    config.get("scheme").ifPresent(Config::asText, builder::scheme);
    config.get("prefer_ipv6").ifPresent(Config::asBoolean, builder::preferIpv6);
    config.get("api_server").ifPresent(KubernetesProvider::uri, builder::apiServer);
    config.get("ca_file").ifPresent(file -> Path.of(file.asText()), builder::caFile);
    config.get("token_file").ifPresent(file -> Path.of(file.asText()), builder::tokenFile);
    return builder.build();
  }

  private static URI uri(Config field) {
    try {
      return new URI(field.asText().strip());
    } catch (URISyntaxException e) {
      // The text is left out, in case it holds a password.
      throw field.error("expected a URL such as https://host:6443: " + e.getReason());
    }
  }
}
