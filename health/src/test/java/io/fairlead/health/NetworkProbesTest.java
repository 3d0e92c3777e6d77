package io.fairlead.health;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static io.fairlead.health.Eventually.DEADLINE;
import static io.fairlead.health.Eventually.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.LoopbackServer;
import io.fairlead.testkit.LoopbackSocket;
import io.fairlead.testkit.TestPolicies;
import java.io.IOException;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.http.HttpClient;
import java.nio.file.Path;
import java.security.KeyStore;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIServerName;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NetworkProbesTest {

  private static boolean check(Probe probe, Server server) throws Exception {
    return probe.check(server).toCompletableFuture().get(DEADLINE.toSeconds(), TimeUnit.SECONDS);
  }

  @Test
  void tcpFollowsAListenerWithoutABalancerAndLeavesNoSocketOpen() throws IOException {
    try (var socket = LoopbackSocket.start("a")) {
      var state = new AtomicReference<ConnectivityState>();
      Probes probes =
          Probes.builder(Probe.tcp()).interval(Duration.ofMillis(5)).timeout(DEADLINE).build();
      Server ownType = () -> socket.endpoint().address();
      try (var watch = probes.watch(ownType, (reported, reason) -> state.set(reported))) {
        await("a pass", () -> state.get() == READY);
        socket.close();
        await("a failure", () -> state.get() == TRANSIENT_FAILURE);
        socket.restart();
        await("recovery", () -> state.get() == READY);
      }
      await("sockets to close", () -> socket.accepted() >= 2 && socket.openConnections() == 0);
    }
  }

  @Test
  void httpPassesOnlyOn2xx() throws Exception {
    try (var server = LoopbackServer.start("a")) {
      Probe probe = Probe.http("/health");
      assertThat(check(probe, server.endpoint())).isTrue();
      assertThat(
              check(
                  Probe.http(HttpClient.newHttpClient(), "/"), server.respondWith(299).endpoint()))
          .isTrue();
      for (int status : new int[] {300, 404, 503}) {
        server.respondWith(status);
        assertThatThrownBy(() -> check(probe, server.endpoint()))
            .hasRootCauseMessage("HTTP status " + status);
      }
      server.close();
      assertThatThrownBy(() -> check(probe, server.endpoint()))
          .hasCauseInstanceOf(IOException.class);
      assertThatThrownBy(() -> check(Probe.tcp(), server.endpoint()))
          .hasCauseInstanceOf(ConnectException.class);
    }
  }

  @Test
  void anHttpCheckThatTimesOutFreesItsSocket() {
    var time = new FakeTime();
    try (var silent = LoopbackSocket.start("a");
        Balancer<Endpoint> balancer =
            Balancer.builder(TestPolicies.deterministicWrr())
                .health(Probes.of(Probe.http("/")))
                .time(time)
                .build()) {
      balancer.update(List.of(silent.endpoint()));
      await("the request", () -> silent.openConnections() == 1);
      time.advance(Duration.ofSeconds(2));
      assertThat(balancer.stats().row("a").reason()).isEqualTo("no answer within 2 s");
      await("the socket to close", () -> silent.openConnections() == 0);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "api.invalid:81, http://api.invalid:81/up?x=1",
    "https://api.invalid/base/, https://api.invalid:443/base/up?x=1",
    "wss://[::1]:9, https://[::1]:9/up?x=1",
    "grpc://api.invalid:9, http://api.invalid:9/up?x=1",
    "web.1a:81, http://127.0.0.1:81/up?x=1",
    "my_service.invalid:81, http://127.0.0.1:81/up?x=1"
  })
  void httpBuildsItsUrlFromTheEndpoint(String address, String url) throws IOException {
    DnsSource.Resolver resolver =
        host -> List.of(InetAddress.getByAddress(new byte[] {127, 0, 0, 1}));
    assertThat(new HttpProbe(null, "/up?x=1").uriOf(Endpoint.of(address), resolver))
        .hasToString(url);
  }

  @Test
  void anyAddressOfANameWillDo() throws Exception {
    // Nothing listens on the port at the first two.
    List<InetAddress> dead =
        List.of(InetAddress.getByName("127.0.0.2"), InetAddress.getByName("127.0.0.3"));
    List<InetAddress> lastLives =
        List.of(dead.get(0), dead.get(1), InetAddress.getLoopbackAddress());
    try (var live = LoopbackServer.start("a")) {
      Endpoint server = Endpoint.of("my_app.invalid", live.endpoint().port());
      var http = new HttpProbe(null, "/");
      assertThat(TcpProbe.INSTANCE.check(server, host -> lastLives)).succeedsWithin(DEADLINE);
      assertThat(http.check(server, host -> lastLives)).succeedsWithin(DEADLINE);
      assertThatThrownBy(() -> TcpProbe.INSTANCE.check(server, host -> dead).get())
          .hasCauseInstanceOf(ConnectException.class);
      assertThatThrownBy(() -> http.check(server, host -> dead).get())
          .hasCauseInstanceOf(ConnectException.class);
    }
  }

  @Test
  void aRedirectFailsEvenIfTheClientFollowsIt() throws Exception {
    try (var login = LoopbackServer.start("login");
        var listener = new ServerSocket(0, 5, InetAddress.getLoopbackAddress())) {
      String redirect = "302 Found\r\nLocation: " + login.uri();
      Time.system().offload(() -> answerUntilClosed(listener, redirect, socket -> {}));
      var following = HttpClient.newBuilder().followRedirects(HttpClient.Redirect.ALWAYS).build();
      Endpoint server = Endpoint.of("127.0.0.1", listener.getLocalPort());
      assertThatThrownBy(() -> check(Probe.http(following, "/"), server))
          .hasRootCauseMessage("HTTP status 302");
    }
  }

  @Test
  void httpsToAnAddressChecksTheNameThatDnsGave(@TempDir Path directory) throws Exception {
    SSLContext tls = selfSigned("api.invalid", directory);
    try (var listener =
        tls.getServerSocketFactory().createServerSocket(0, 5, InetAddress.getLoopbackAddress())) {
      var names = new CopyOnWriteArrayList<SNIServerName>();
      Consumer<Socket> noteName =
          socket ->
              names.addAll(
                  ((ExtendedSSLSession) ((SSLSocket) socket).getSession())
                      .getRequestedServerNames());
      Time.system().offload(() -> answerUntilClosed(listener, "200 OK", noteName));
      Endpoint address = Endpoint.of("https://127.0.0.1:" + listener.getLocalPort());
      Endpoint misnamed = address.withMetadata(DnsSource.NAME_METADATA_KEY, "other.invalid");
      HttpClient.Builder client = HttpClient.newBuilder().sslContext(tls);
      Probe probe = Probe.http(client.build(), "/");

      assertThatThrownBy(() -> check(probe, address)).hasMessageContaining("dns.name");
      assertThatThrownBy(() -> check(probe, misnamed)).hasMessageContaining("\"other.invalid\"");
      assertThat(check(probe, address.withMetadata(DnsSource.NAME_METADATA_KEY, "api.invalid")))
          .isTrue();
      assertThat(names).containsExactly(new SNIHostName("api.invalid"));

      var named = new SSLParameters();
      named.setServerNames(List.of(new SNIHostName("api.invalid")));
      assertThat(check(Probe.http(client.sslParameters(named).build(), "/"), misnamed)).isTrue();
    }
  }

  @Test
  void aNamedClientKeepsHttp2AndLivesAsLongAsItsName() throws Exception {
    HttpClient given = HttpClient.newHttpClient();
    String name = "api.invalid".toUpperCase(Locale.ROOT);
    var copy = new WeakReference<>(NamedClients.of(given, name));
    try {
      assertThat(copy.refersTo(NamedClients.of(given, "API.INVALID"))).isTrue();
      assertThat(NamedClients.of(given, name).sslParameters().getProtocols()).contains("TLSv1.3");
    } finally {
      Reference.reachabilityFence(name);
    }
    name = null;
    await(
        "the copy to be collected",
        () -> {
          System.gc();
          NamedClients.of(given, "other.invalid");
          return copy.refersTo(null);
        });
  }

  private static SSLContext selfSigned(String name, Path directory) throws Exception {
    var keytool =
        new ProcessBuilder(Path.of(System.getProperty("java.home"), "bin", "keytool").toString());
    String options = "-genkeypair -keyalg EC -dname CN=test -keystore keys -storepass changeit";
    Collections.addAll(keytool.command(), (options + " -ext san=dns:" + name).split(" ", -1));
    assertThat(keytool.directory(directory.toFile()).start().waitFor()).isZero();
    char[] password = "changeit".toCharArray();
    var keys = KeyStore.getInstance(directory.resolve("keys").toFile(), password);
    var identity = KeyManagerFactory.getInstance("PKIX");
    identity.init(keys, password);
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(keys);
    var context = SSLContext.getInstance("TLS");
    context.init(identity.getKeyManagers(), trust.getTrustManagers(), null);
    return context;
  }

  private static void answerUntilClosed(
      ServerSocket listener, String head, Consumer<Socket> onRequest) {
    while (!listener.isClosed()) {
      try (var socket = listener.accept()) {
        if (socket.getInputStream().read(new byte[4096]) > 0) {
          onRequest.accept(socket);
        }
        socket
            .getOutputStream()
            .write(
                ("HTTP/1.1 " + head + "\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
                    .getBytes(UTF_8));
      } catch (IOException e) {
        // The client has refused the certificate, or the test is over.
      }
    }
  }
}
