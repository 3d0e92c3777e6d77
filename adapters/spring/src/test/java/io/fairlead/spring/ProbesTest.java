package io.fairlead.spring;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.picker.Policies;
import io.fairlead.spring.ServiceProperties.ProbeProperties;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.cloud.client.DefaultServiceInstance;

/** What a probe sends to one of Spring's instances. */
@Timeout(120)
class ProbesTest {
  private static final int TLS_HANDSHAKE = 22;

  @ParameterizedTest
  @CsvSource({"false,false", "true,false", "true,true"})
  void itUsesTheInstancesSchemeOnItsOwnPortOrAnother(boolean secure, boolean otherPort)
      throws Exception {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    try (var listener = new ServerSocket(0, 1, loopback);
        var unused = new ServerSocket(0, 1, loopback)) {
      int port = listener.getLocalPort();
      var instance =
          new DefaultServiceInstance(
              null,
              "orders",
              loopback.getHostAddress(),
              otherPort ? unused.getLocalPort() : port,
              secure);
      var probe =
          new ProbeProperties(
              null, "/up", otherPort ? port : null, null, null, Duration.ofMinutes(5), null, null);
      try (Balancer<Endpoint> balancer =
          Balancer.builder(Policies.random()).health(probe.toTracker()).build()) {
        balancer.update(List.of(Instances.serverOf(Instances.idOf(instance), instance, null)));
        try (Socket check = listener.accept()) {
          assertThat(check.getInputStream().read()).isEqualTo(secure ? TLS_HANDSHAKE : 'G');
        }
      }
    }
  }
}
