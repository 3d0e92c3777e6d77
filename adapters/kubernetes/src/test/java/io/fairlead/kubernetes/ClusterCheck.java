package io.fairlead.kubernetes;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * A source with default settings, in a pretended pod, against a real control plane and the real
 * clock. {@code .ci/kubernetes} runs this, with the programs' folder in {@code kubernetes.bin}.
 * Kubernetes refuses loopback addresses for endpoints, so these pods are listed and never called.
 */
class ClusterCheck extends PodFixture {
  private static LocalCluster cluster;
  private static int namespaces;

  private final String namespace = "shop-" + ++namespaces;
  private final String api = "/api/v1/namespaces/" + namespace;

  @BeforeAll
  static void startTheCluster() throws Exception {
    String programs = System.getProperty("kubernetes.bin");
    assertThat(programs).as("kubernetes.bin").isNotBlank();
    cluster =
        new LocalCluster(
            Path.of(programs), Files.createTempDirectory(Path.of("target"), "cluster"));
    cluster.start();
    create("/api/v1/nodes", "metadata: {name: node-1, labels: {topology.kubernetes.io/zone: a}}");
  }

  @AfterAll
  static void stopTheCluster() throws InterruptedException {
    if (cluster != null) {
      cluster.stop();
    }
  }

  @BeforeEach
  void createTheService() throws Exception {
    create("/api/v1/namespaces", "metadata: {name: " + namespace + "}");
    createService();
    Files.copy(cluster.caFile(), serviceAccount.resolve("ca.crt"));
    createAccount();
  }

  @AfterEach
  void close() {
    balancer.close();
  }

  @Test
  void aPodIsListedOnceReadyAndDrainsAsItEnds() throws Exception {
    applyTheManualsRole();
    discover();
    startPod(1, true);
    startPod(2, false);
    awaitServers("192.0.2.1:8080");
    Endpoint server = balancer.pick();
    assertThat(server.zone()).isEqualTo("a");
    assertThat(server.metadata())
        .containsEntry("kubernetes.pod", "pod-1")
        .containsEntry("kubernetes.node", "node-1");

    setStatus(2, true);
    awaitServers("192.0.2.1:8080", "192.0.2.2:8080");
    cluster.send("DELETE", api + "/pods/pod-1", "");
    if (cluster.minorVersion() == 21) {
      awaitServers("192.0.2.2:8080");
      return; // This version leaves terminating pods out of its slices.
    }
    awaitServers("192.0.2.1:8080 draining", "192.0.2.2:8080");
    cluster.send("DELETE", api + "/pods/pod-2", "");
    awaitServers("192.0.2.1:8080", "192.0.2.2:8080");
    setStatus(1, false);
    awaitServers("192.0.2.2:8080");
  }

  @Test
  void aServiceOfSeveralPagesArrivesWhole() throws Exception {
    applyTheManualsRole();
    discover();
    for (int pod = 1; pod <= 90; pod++) {
      startPod(pod, true);
    }
    eventually(() -> assertThat(servers()).hasSize(90));

    long lists = requestsEnded("LIST");
    try (Balancer<Endpoint> late = Balancer.builder(Policies.roundRobin()).build()) {
      late.discover(source());
      eventually(() -> assertThat(late.stats().rows()).isNotEmpty());
      assertThat(late.stats().rows()).hasSize(90);
    }
    eventually(() -> assertThat(requestsEnded("LIST") - lists).isGreaterThanOrEqualTo(3));
  }

  @Test
  void aRefusalNamesTheRuleAndTheManualsRoleMendsIt() throws Exception {
    startPod(1, true);
    discover();
    awaitError("403", "endpointslices", "Role in the namespace " + namespace);

    applyTheManualsRole();
    awaitServers("192.0.2.1:8080");
  }

  @Test
  void aRevokedTokenIsReportedAndANewOneIsPickedUp() throws Exception {
    applyTheManualsRole();
    startPod(1, true);
    cluster.send("DELETE", api + "/serviceaccounts/checkout", "");
    discover();
    awaitError("401");
    assertThat(balancer.stats().error().orElseThrow())
        .hasMessageNotContaining(Files.readString(serviceAccount.resolve("token")));

    createAccount();
    awaitServers("192.0.2.1:8080");
  }

  @Test
  void aQuietWatchIsResumedWithoutAList() throws Exception {
    serveOnePod();
    long lists = requestsEnded("LIST");
    long watches = requestsEnded("WATCH");
    eventually(() -> assertThat(requestsEnded("WATCH")).isGreaterThan(watches));

    startPod(2, true);
    awaitServers("192.0.2.1:8080", "192.0.2.2:8080");
    assertThat(requestsEnded("LIST")).isEqualTo(lists);
  }

  @Test
  void theListOutlivesAKilledApiServer() throws Exception {
    serveOnePod();
    cluster.signalApiServer("KILL");
    try {
      awaitError("Cannot list");
      assertThat(servers()).containsExactly("192.0.2.1:8080");
    } finally {
      cluster.startApiServer();
    }

    startPod(2, true);
    awaitServers("192.0.2.1:8080", "192.0.2.2:8080");
  }

  @Test
  void theListOutlivesAFrozenApiServer() throws Exception {
    serveOnePod();
    cluster.signalApiServer("STOP");
    try {
      awaitError("no answer came");
      assertThat(servers()).containsExactly("192.0.2.1:8080");
    } finally {
      cluster.signalApiServer("CONT");
    }

    startPod(2, true);
    awaitServers("192.0.2.1:8080", "192.0.2.2:8080");
  }

  @Test
  void aServiceCanBeDeletedAndCreatedAgain() throws Exception {
    serveOnePod();
    cluster.send("DELETE", api + "/services/orders", "");
    awaitError("has no EndpointSlice");
    assertThat(servers()).isEmpty();

    createService();
    awaitServers("192.0.2.1:8080");
  }

  private void serveOnePod() throws Exception {
    applyTheManualsRole();
    discover();
    startPod(1, true);
    awaitServers("192.0.2.1:8080");
  }

  private void createService() throws Exception {
    create(
        api + "/services",
        """
        metadata: {name: orders}
        spec: {selector: {app: orders}, ports: [{name: http, port: 80, targetPort: 8080}]}""");
  }

  private void createAccount() throws Exception {
    create(api + "/serviceaccounts", "metadata: {name: checkout}");
    String answer = create(api + "/serviceaccounts/checkout/token", "spec: {}");
    Files.writeString(serviceAccount.resolve("token"), LocalCluster.field("token", answer));
  }

  private void applyTheManualsRole() throws Exception {
    String page = Files.readString(Path.of("../../docs/kubernetes.md"));
    String[] objects =
        page.split("```yaml\n", -1)[1].replace("shop", namespace).split("---\n|```", -1);
    String rbac = "/apis/rbac.authorization.k8s.io/v1/namespaces/" + namespace;
    create(rbac + "/roles", objects[0]);
    create(rbac + "/rolebindings", objects[1]);
  }

  private void startPod(int number, boolean ready) throws Exception {
    create(
        api + "/pods",
        """
        metadata: {name: pod-%d, labels: {app: orders}}
        spec: {nodeName: node-1, containers: [{name: app, image: none}]}"""
            .formatted(number));
    setStatus(number, ready);
  }

  private void setStatus(int number, boolean ready) throws Exception {
    cluster.send(
        "PATCH",
        api + "/pods/pod-" + number + "/status",
        """
        {"status": {"phase": "Running", "podIP": "192.0.2.%d", "podIPs": [{"ip": "192.0.2.%1$d"}],
          "conditions": [{"type": "Ready", "status": "%s"}]}}"""
            .formatted(number, ready ? "True" : "False"));
  }

  private static String create(String path, String yaml) throws Exception {
    return cluster.send("POST", path, yaml);
  }

  /** The controllers ask for all namespaces at once, so these are the sources' requests alone. */
  private static long requestsEnded(String verb) {
    List<String> labels =
        List.of("resource=\"endpointslices\"", "scope=\"namespace\"", "verb=\"" + verb + '"');
    try {
      return cluster
          .send("GET", "/metrics", "")
          .lines()
          .filter(line -> line.startsWith("apiserver_request_total{"))
          .filter(line -> labels.stream().allMatch(line::contains))
          .mapToLong(line -> Long.parseLong(line.substring(line.lastIndexOf(' ') + 1)))
          .sum();
    } catch (Exception e) {
      throw new IllegalStateException(e);
    }
  }

  private KubernetesSource source() {
    return inAPod(namespace, cluster.port).build();
  }

  private void discover() {
    balancer.discover(source());
  }
}
