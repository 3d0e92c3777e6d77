package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.PodFixture.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPairGenerator;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Kubernetes' own control plane on loopback: etcd, the API server, and the controller that writes
 * EndpointSlices. There is no kubelet, so a pod is only a record, whose status a test sets.
 */
final class LocalCluster {
  final int port = freePort();

  private final int etcdPort = freePort();
  private final String adminToken = UUID.randomUUID().toString();
  private final Map<String, Process> processes = new HashMap<>();
  private final Path programs;
  private final Path folder;
  private HttpClient client;

  LocalCluster(Path programs, Path folder) throws IOException {
    this.programs = programs;
    this.folder = folder;
  }

  void start() throws Exception {
    Files.writeString(folder.resolve("tokens.csv"), adminToken + ",admin,admin,system:masters\n");
    byte[] key = KeyPairGenerator.getInstance("RSA").generateKeyPair().getPrivate().getEncoded();
    Files.writeString(
        folder.resolve("signing.key"),
        "-----BEGIN PRIVATE KEY-----\n%s\n-----END PRIVATE KEY-----\n"
            .formatted(Base64.getMimeEncoder().encodeToString(key)));
    run(
        "etcd",
        """
        --data-dir=etcd --listen-client-urls=%s --advertise-client-urls=%1$s
        --listen-peer-urls=%s --initial-advertise-peer-urls=%2$s --initial-cluster=default=%2$s"""
            .formatted("http://127.0.0.1:" + etcdPort, "http://127.0.0.1:" + freePort()));
    startApiServer();
    startControllers();
  }

  void startApiServer() throws IOException {
    run(
        "kube-apiserver",
        """
        --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --secure-port=%d
        --endpoint-reconciler-type=none --etcd-servers=http://127.0.0.1:%d --cert-dir=.
        --token-auth-file=tokens.csv --authorization-mode=RBAC
        --service-account-issuer=https://127.0.0.1 --service-account-key-file=signing.key
        --service-account-signing-key-file=signing.key --service-cluster-ip-range=10.0.0.0/24
        --disable-admission-plugins=ServiceAccount"""
            .formatted(port, etcdPort));
    eventually(() -> assertThatCode(() -> send("GET", "/readyz", "")).doesNotThrowAnyException());
  }

  private void startControllers() throws Exception {
    Files.writeString(
        folder.resolve("kubeconfig"),
        """
        apiVersion: v1
        kind: Config
        current-context: it
        clusters: [{name: it, cluster: {server: "https://127.0.0.1:%d", certificate-authority: apiserver.crt}}]
        users: [{name: it, user: {token: "%s"}}]
        contexts: [{name: it, context: {cluster: it, user: it}}]"""
            .formatted(port, adminToken));
    // With two pods to a slice, a small service needs several pages.
    String flags =
        """
        --kubeconfig=kubeconfig --controllers=endpointslice,garbagecollector --leader-elect=false
        --secure-port=0 --max-endpoints-per-slice=2""";
    // Kubernetes 1.21 would also listen on every interface, without TLS.
    run("kube-controller-manager", flags + (minorVersion() == 21 ? " --port=0" : ""));
  }

  int minorVersion() throws Exception {
    return Integer.parseInt(field("minor", send("GET", "/version", "")));
  }

  /** Returns the first text that has this name in an answer. */
  static String field(String name, String json) {
    Matcher found = Pattern.compile('"' + name + "\": ?\"([^\"+]*)").matcher(json);
    assertThat(found.find()).as(name).isTrue();
    return found.group(1);
  }

  Path caFile() {
    return folder.resolve("apiserver.crt");
  }

  /** Sends the API server a signal, such as STOP, and waits for it to end if that is KILL. */
  void signalApiServer(String signal) throws Exception {
    Process server = processes.get("kube-apiserver");
    assertThat(
            new ProcessBuilder("sh", "-c", "kill -" + signal + " " + server.pid())
                .start()
                .waitFor())
        .isZero();
    if (signal.equals("KILL")) {
      server.waitFor();
    }
  }

  /**
   * Calls the API as its administrator. The body of a POST is YAML, and that of a PATCH is JSON.
   */
  String send(String method, String path, String body) throws Exception {
    if (client == null) {
      client =
          HttpClient.newBuilder()
              .sslContext(ApiAccess.trusting(Files.readAllBytes(caFile())))
              .build();
    }
    String type =
        switch (method) {
          case "POST" -> "yaml";
          case "PATCH" -> "merge-patch+json";
          default -> "json";
        };
    HttpRequest request =
        HttpRequest.newBuilder(URI.create("https://127.0.0.1:" + port + path))
            .header("Authorization", "Bearer " + adminToken)
            .header("Content-Type", "application/" + type)
            .timeout(Duration.ofSeconds(30))
            .method(method, HttpRequest.BodyPublishers.ofString(body))
            .build();
    HttpResponse<String> response = client.send(request, HttpResponse.BodyHandlers.ofString());
    assertThat(response.statusCode()).as("%s", response.body()).isBetween(200, 299);
    return response.body();
  }

  void stop() throws InterruptedException {
    for (Process process : processes.values()) {
      process.destroyForcibly().waitFor();
    }
  }

  private void run(String program, String flags) throws IOException {
    var command = new ArrayList<>(List.of(programs.resolve(program).toString()));
    command.addAll(List.of(flags.split("\\s+", -1)));
    processes.put(
        program,
        new ProcessBuilder(command)
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(
                ProcessBuilder.Redirect.appendTo(folder.resolve(program + ".log").toFile()))
            .start());
  }

  private static int freePort() throws IOException {
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return socket.getLocalPort();
    }
  }
}
