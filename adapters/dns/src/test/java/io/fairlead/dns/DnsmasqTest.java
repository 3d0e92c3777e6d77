package io.fairlead.dns;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.xbill.DNS.Rcode;

/** Runs against a real dnsmasq on loopback, which .ci/run installs. */
@Tag("slow")
class DnsmasqTest extends DnsFixture {
  private Process dnsmasq;
  private int port;

  @BeforeEach
  void chooseAPort() throws IOException {
    try (var socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      port = socket.getLocalPort();
    }
  }

  @AfterEach
  void stop() throws InterruptedException {
    if (dnsmasq != null) {
      dnsmasq.descendants().forEach(ProcessHandle::destroyForcibly);
      dnsmasq.destroyForcibly().waitFor();
    }
  }

  /** It reads none of the machine's files, and has no upstream server unless a test gives one. */
  private void start(List<String> options) throws IOException, InterruptedException {
    stop();
    var command = new ArrayList<String>();
    command.add(Files.exists(Path.of("/usr/sbin/dnsmasq")) ? "/usr/sbin/dnsmasq" : "dnsmasq");
    command.addAll(
        List.of(
            "--keep-in-foreground",
            "--conf-file=/dev/null",
            "--no-resolv",
            "--no-hosts",
            "--pid-file=",
            "--log-facility=-",
            "--bind-interfaces",
            "--listen-address=127.0.0.1",
            "--port=" + port,
            "--local=/test/",
            "--local=/consul/",
            "--local-ttl=7"));
    command.addAll(options);
    dnsmasq = new ProcessBuilder(command).redirectErrorStream(true).start();
    String first =
        new BufferedReader(new InputStreamReader(dnsmasq.getInputStream(), UTF_8)).readLine();
    assertThat(first).contains("started");
  }

  private void discover(DnsRecordSource.Builder builder) {
    balancer.discover(builder.nameServers("127.0.0.1:" + port).timeout(PATIENT).build());
  }

  @Test
  void followsAliasesToBothFamiliesAndTheirTtl() throws Exception {
    start(List.of("--host-record=a.test,127.0.0.1,::1", "--cname=api.test,a.test"));
    discover(DnsRecordSource.addresses("api.test:80"));
    assertThat(servers()).containsExactly("127.0.0.1:80 0 1", "[::1]:80 0 1");

    start(List.of("--host-record=api.test,127.0.0.2"));
    pass(6);
    assertThat(servers()).hasSize(2);
    pass(1);
    assertThat(servers()).containsExactly("127.0.0.2:80 0 1");
  }

  @Test
  void readsSrvRecordsAsConsulGivesThemOverTcp() throws Exception {
    start(
        List.of(
            "--srv-host=web.service.consul,n1.node.consul,8080,1,3",
            "--srv-host=web.service.consul,n2.node.consul,8081,2,0",
            "--host-record=n1.node.consul,127.0.0.1",
            "--host-record=n2.node.consul,127.0.0.2"));
    discover(DnsRecordSource.srv("web.service.consul"));

    assertThat(servers()).containsExactly("127.0.0.1:8080 1 3", "127.0.0.2:8081 2 1");
    assertThat(balancer.pick().port()).isEqualTo(8080);
  }

  @Test
  void anAnswerTooLargeForUdpArrivesWhole() throws Exception {
    var options = new ArrayList<String>();
    IntStream.rangeClosed(1, 250)
        .forEach(
            i -> {
              options.add("--srv-host=_http._tcp.test,server-%d.test,80,0,1".formatted(i));
              options.add("--host-record=server-%d.test,127.0.0.%1$d".formatted(i));
            });
    start(options);
    discover(DnsRecordSource.srv("_http._tcp.test"));

    assertThat(servers()).hasSize(250);
    assertThat(error()).isEmpty();
  }

  @Test
  void nxdomainServfailAndAStoppedServerKeepTheLastList() throws Exception {
    start(List.of("--host-record=api.test,127.0.0.1"));
    discover(DnsRecordSource.addresses("api.test:80"));

    start(List.of());
    pass(7);
    assertThat(error()).contains("NXDOMAIN");
    try (var upstream = new ScriptedNameServer()) {
      upstream.failures.put("api.test. A", Rcode.SERVFAIL);
      start(List.of("--server=/api.test/" + upstream.address().replace(':', '#')));
      pass(1);
      assertThat(error()).contains("SERVFAIL");
    }
    stop();
    pass(2);
    assertThat(error()).contains("gave no answer");
    assertThat(servers()).containsExactly("127.0.0.1:80 0 1");
  }

  @Test
  void aServerThatNeverAnswersTimesOut() throws Exception {
    balancer.update(List.of(Endpoint.of("127.0.0.1:80")));
    try (var silent =
        new DatagramSocket(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))) {
      balancer.discover(
          DnsRecordSource.srv("s.test")
              .nameServers("127.0.0.1:" + silent.getLocalPort())
              .timeout(Duration.ofMillis(50))
              .build());
    }
    assertThat(error()).contains("SRV records of s.test.", "timed out");
    assertThat(servers()).containsExactly("127.0.0.1:80 0 1");
  }
}
