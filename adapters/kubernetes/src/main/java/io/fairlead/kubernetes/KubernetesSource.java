package io.fairlead.kubernetes;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.net.URI;
import java.nio.file.Path;
import java.util.Locale;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import javax.net.ssl.SSLContext;
import org.jspecify.annotations.Nullable;

/**
 * Lists the pods of a Kubernetes service, and follows each change by watching its EndpointSlices.
 *
 * <pre>{@code
 * balancer.discover(KubernetesSource.builder("shop", "orders").portName("http").build());
 * }</pre>
 *
 * <p>A ready pod is a server, with its zone, and with its own and its node's names in the metadata
 * under {@code kubernetes.pod} and {@code kubernetes.node}. A terminating pod that still serves is
 * {@linkplain Endpoint#draining draining}, unless no pod is ready.
 *
 * <p>In a pod, the API server, its CA and the token are found without settings. The service account
 * needs to {@code list} and {@code watch} {@code endpointslices} in the group {@code
 * discovery.k8s.io}. After any failure the last list keeps serving, stats show the error, and the
 * source tries again with a back-off.
 *
 * <p>Immutable and shareable. Each subscriber has a watch of its own.
 */
public final class KubernetesSource implements ServerSource<Endpoint> {
  private final KubernetesSettings settings;
  private final Pod pod;

  private KubernetesSource(KubernetesSettings settings, Pod pod) {
    this.settings = settings;
    this.pod = pod;
  }

  /**
   * Returns a builder of sources for {@code service} in {@code namespace}.
   *
   * @throws IllegalArgumentException if either is not a name that Kubernetes allows
   */
  public static Builder builder(String namespace, String service) {
    return new Builder(namespace, service);
  }

  @Override
  public Subscription subscribe(Sink<Endpoint> sink, Time time) {
    requireNonNull(sink, "sink");
    requireNonNull(time, "time");
    return SliceWatch.start(settings, new ApiAccess(settings, pod), sink, time);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof KubernetesSource that && settings.equals(that.settings);
  }

  @Override
  public int hashCode() {
    return settings.hashCode();
  }

  @Override
  public String toString() {
    return "KubernetesSource[" + settings + "]";
  }

  /** Builds a {@link KubernetesSource}. Not thread-safe. */
  public static final class Builder {
    private static final Pattern NAME = Pattern.compile("[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?");
    private static final Pattern LOOPBACK =
        Pattern.compile("(?i)localhost|127(\\.\\d{1,3}){3}|\\[::1]");

    private final String namespace;
    private final String service;
    private @Nullable String portName;
    private String scheme = "";
    private boolean preferIpv6;
    private @Nullable URI apiServer;
    private @Nullable Path caFile;
    private @Nullable SSLContext sslContext;
    private @Nullable Path tokenFile;
    private @Nullable Supplier<String> token;
    private Pod pod = Pod.CURRENT;

    private Builder(String namespace, String service) {
      this.namespace = checkName("namespace", namespace);
      this.service = checkName("service", service);
    }

    private static String checkName(String what, String name) {
      if (!NAME.matcher(requireNonNull(name, what)).matches()) {
        throw new IllegalArgumentException(
            "%s must be 1 to 63 lower-case letters, digits and inner hyphens, but was %s"
                .formatted(what, Checks.quote(name)));
      }
      return name;
    }

    /** Chooses a port by its name in the service. A service with one port needs none. */
    public Builder portName(String name) {
      portName = checkName("portName", name);
      return this;
    }

    /** Gives each server a {@linkplain Endpoint#scheme scheme}, such as {@code https}. */
    public Builder scheme(String scheme) {
      if (!requireNonNull(scheme, "scheme").matches("[a-zA-Z][a-zA-Z0-9+.-]*")) {
        throw new IllegalArgumentException(
            "scheme must be a word such as https, but was " + Checks.quote(scheme));
      }
      this.scheme = scheme.toLowerCase(Locale.ROOT);
      return this;
    }

    /**
     * Sets whether a pod with both kinds of address is listed by its IPv6 one: false by default.
     */
    public Builder preferIpv6(boolean prefer) {
      preferIpv6 = prefer;
      return this;
    }

    /**
     * Sets the API server's URL, which may have a path. By default it comes from {@code
     * KUBERNETES_SERVICE_HOST} and {@code KUBERNETES_SERVICE_PORT}. An {@code http} URL, as for
     * {@code kubectl proxy}, is never sent the pod's own token.
     */
    public Builder apiServer(URI url) {
      String protocol = String.valueOf(requireNonNull(url, "url").getScheme());
      if (!protocol.matches("(?i)https?")
          || url.getHost() == null
          || url.getRawUserInfo() != null
          || url.getRawQuery() != null
          || url.getRawFragment() != null) {
        // The URL is left out, in case it holds a password.
        throw new IllegalArgumentException(
            "apiServer must be an http or https URL with a host, and no user, query or fragment");
      }
      apiServer = url;
      return this;
    }

    /**
     * Trusts only the certificates in a PEM file, which is read again for each request. By default
     * it is the pod's {@code ca.crt}; outside a pod the JVM's own trust applies.
     */
    public Builder caFile(Path file) {
      caFile = requireNonNull(file, "file");
      sslContext = null;
      return this;
    }

    /** Uses {@code context} in place of a {@link #caFile}, as for a client certificate. */
    public Builder sslContext(SSLContext context) {
      sslContext = requireNonNull(context, "context");
      caFile = null;
      return this;
    }

    /**
     * Takes the bearer token from a file, which is read again for each request. By default it is
     * the pod's; outside a pod none is sent.
     */
    public Builder tokenFile(Path file) {
      tokenFile = requireNonNull(file, "file");
      token = null;
      return this;
    }

    /**
     * Asks {@code supplier} for the bearer token before each request, in place of a {@link
     * #tokenFile}. It runs through {@link Time#offload}, so it may block. An empty token sends
     * none.
     */
    public Builder token(Supplier<String> supplier) {
      token = requireNonNull(supplier, "supplier");
      tokenFile = null;
      return this;
    }

    Builder pod(Pod replacement) {
      pod = replacement;
      return this;
    }

    /**
     * Returns the source. It does no I/O until a balancer subscribes.
     *
     * @throws IllegalArgumentException if a token would cross the network without TLS
     */
    public KubernetesSource build() {
      if (apiServer != null
          && apiServer.getScheme().equalsIgnoreCase("http")
          && !LOOPBACK.matcher(apiServer.getHost()).matches()
          && (token != null || tokenFile != null)) {
        throw new IllegalArgumentException(
            "A token needs an https or loopback apiServer, but it is " + apiServer);
      }
      return new KubernetesSource(
          new KubernetesSettings(
              namespace,
              service,
              portName,
              scheme,
              preferIpv6,
              apiServer,
              caFile,
              sslContext,
              tokenFile,
              token),
          pod);
    }
  }
}
