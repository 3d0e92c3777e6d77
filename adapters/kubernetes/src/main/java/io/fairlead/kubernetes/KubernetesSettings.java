package io.fairlead.kubernetes;

import java.net.URI;
import java.nio.file.Path;
import java.util.function.Supplier;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * The values of a {@link KubernetesSource.Builder}. Null stands for what the pod provides.
 *
 * @param portName null for the service's only port
 * @param scheme empty for none
 */
record KubernetesSettings(
    String namespace,
    String service,
    @Nullable String portName,
    String scheme,
    boolean preferIpv6,
    @Nullable URI apiServer,
    @Nullable Path caFile,
    @Nullable SSLContext sslContext,
    @Nullable Path tokenFile,
    @Nullable Supplier<String> token) {

  /** Returns the service's name for messages. It leaves out the token's supplier. */
  @Override
  public String toString() {
    return namespace + "/" + service;
  }
}
