package io.fairlead.kubernetes;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.Objects.requireNonNull;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.Arrays;
import java.util.regex.Pattern;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;
import org.jspecify.annotations.Nullable;

/**
 * Finds the API server and the credentials for it. Kubernetes rotates the token and the CA, so both
 * are read for each request. Blocking and thread-safe.
 */
final class ApiAccess {
  private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(10);
  private static final int MOST_FILE_BYTES = 1 << 20;
  private static final Pattern HEADER_SAFE = Pattern.compile("[!-~]*");

  private final KubernetesSettings settings;
  private final Pod pod;
  private volatile @Nullable Trusting latest;

  /** A client, and the contents of the CA file that it was built for, if there was one. */
  private static final class Trusting {
    final HttpClient client;
    final byte @Nullable [] authorities;

    Trusting(HttpClient client, byte @Nullable [] authorities) {
      this.client = client;
      this.authorities = authorities;
    }
  }

  /** A request that is ready to send. It is no record, so that printing it shows no token. */
  static final class Call {
    final HttpClient client;
    final HttpRequest request;
    private final String token;

    private Call(HttpClient client, HttpRequest request, String token) {
      this.client = client;
      this.request = request;
      this.token = token;
    }

    /** Hides the token in {@code text}, as a proxy may repeat a request's headers in its answer. */
    String redact(String text) {
      return token.isEmpty() ? text : text.replace(token, "(token)");
    }
  }

  ApiAccess(KubernetesSettings settings, Pod pod) {
    this.settings = settings;
    this.pod = pod;
  }

  /** Prepares a GET of the service's slices, with {@code parameters} added to the query. */
  Call prepare(String parameters) throws IOException {
    URI server = apiServer();
    boolean secure = server.getScheme().equalsIgnoreCase("https");
    String url =
        "%s/apis/discovery.k8s.io/v1/namespaces/%s/endpointslices?labelSelector=kubernetes.io%%2Fservice-name%%3D%s&%s"
            .formatted(
                server.toString().replaceFirst("/+$", ""),
                settings.namespace(),
                settings.service(),
                parameters);
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create(url))
            .header("Accept", "application/json")
            .header("User-Agent", "fairlead-kubernetes");
    String token = token(secure);
    if (!token.isEmpty()) {
      request.header("Authorization", "Bearer " + token);
    }
    return new Call(client(secure), request.build(), token);
  }

  private URI apiServer() throws IOException {
    if (settings.apiServer() != null) {
      return settings.apiServer();
    }
    String host = pod.environment().apply("KUBERNETES_SERVICE_HOST");
    String port = pod.environment().apply("KUBERNETES_SERVICE_PORT");
    if (host == null || host.isBlank()) {
      throw new IOException(
          "KUBERNETES_SERVICE_HOST is not set. Outside a pod, give the source an apiServer");
    }
    return URI.create(
        "https://"
            + (host.contains(":") ? "[" + host + "]" : host)
            + (port == null ? "" : ":" + port));
  }

  private String token(boolean secure) throws IOException {
    String token;
    if (settings.token() != null) {
      token = requireNonNull(settings.token().get(), "the token's supplier returned null");
    } else {
      byte[] bytes = read(settings.tokenFile(), secure ? "token" : null, "the token");
      token = bytes == null ? "" : new String(bytes, ISO_8859_1);
    }
    // The HTTP client would refuse such a header with an error that quotes it.
    if (!HEADER_SAFE.matcher(token.strip()).matches()) {
      throw new IOException("The token must be one word of printable ASCII");
    }
    return token.strip();
  }

  private HttpClient client(boolean secure) throws IOException {
    boolean needsFile = secure && settings.sslContext() == null;
    byte[] authorities = needsFile ? read(settings.caFile(), "ca.crt", "the CA") : null;
    Trusting known = latest;
    if (known != null && Arrays.equals(known.authorities, authorities)) {
      return known.client;
    }
    // Under HTTP/2 a new request would share the connection that has just gone silent.
    HttpClient.Builder builder =
        HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .connectTimeout(CONNECT_TIMEOUT);
    if (settings.sslContext() != null) {
      builder.sslContext(settings.sslContext());
    } else if (authorities != null) {
      builder.sslContext(trusting(authorities));
    }
    HttpClient client = builder.build();
    latest = new Trusting(client, authorities);
    return client;
  }

  /** Reads the file that was given, or else the pod's if there is one. Null means neither. */
  private byte @Nullable [] read(@Nullable Path given, @Nullable String inPod, String what)
      throws IOException {
    Path file = given != null || inPod == null ? given : pod.serviceAccount().resolve(inPod);
    if (file == null || (given == null && !Files.exists(file))) {
      return null;
    }
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MOST_FILE_BYTES + 1);
    } catch (IOException e) {
      throw new IOException("Cannot read " + what + ": " + e, e);
    }
    if (bytes.length > MOST_FILE_BYTES) {
      throw new IOException("The file of " + what + " may be at most 1 MB: " + file);
    }
    return bytes;
  }

  static SSLContext trusting(byte[] pem) throws IOException {
    try {
      KeyStore store = KeyStore.getInstance("PKCS12");
      store.load(null, null);
      for (Certificate certificate :
          CertificateFactory.getInstance("X.509")
              .generateCertificates(new ByteArrayInputStream(pem))) {
        store.setCertificateEntry("ca" + store.size(), certificate);
      }
      if (store.size() == 0) {
        throw new IOException("The CA file must hold PEM certificates, but is empty");
      }
      var trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
      trust.init(store);
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(null, trust.getTrustManagers(), null);
      return context;
    } catch (GeneralSecurityException e) {
      throw new IOException("The CA file must hold PEM certificates: " + e.getMessage(), e);
    }
  }
}
