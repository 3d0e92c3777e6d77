package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.ScriptedApiServer.refusal;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.pod;
import static io.fairlead.kubernetes.Slices.slice;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import javax.net.ssl.SSLContext;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Finding the API server, trusting it, and the token. */
class AccessTest extends WatchFixture {
  @BeforeEach
  void onePod() {
    api.put(slice("a", pod(1, READY)));
  }

  private void leaveThePod() {
    builder.pod(new Pod(name -> null, serviceAccount.resolve("absent")));
  }

  private String errorInFull() {
    var text = new StringWriter();
    balancer.stats().error().orElseThrow().printStackTrace(new PrintWriter(text));
    return text.toString() + balancer.stats();
  }

  @Test
  void thePodsTokenIsReadAgainForEachRequest() throws IOException {
    discover();
    awaitWatch();
    assertThat(lastRequest()).containsEntry("Authorization", "Bearer " + TOKEN);

    Files.writeString(serviceAccount.resolve("token"), "second");
    clock.advance(Duration.ofSeconds(30));
    api.endWatches();
    eventually(() -> assertThat(lastRequest()).containsEntry("Authorization", "Bearer second"));
  }

  @Test
  void anUntrustedServerGetsNoTokenAndANewCaIsPickedUp() throws Exception {
    Files.delete(serviceAccount.resolve("ca.crt"));
    discover();
    awaitError("SSLHandshakeException");
    assertThat(api.requests).isEmpty();

    Files.writeString(serviceAccount.resolve("ca.crt"), "not a certificate");
    passBackoff();
    awaitError("must hold PEM certificates");
    Files.writeString(serviceAccount.resolve("ca.crt"), TestCertificate.FIRST.pem());
    passBackoff();
    awaitServers("127.0.0.1:80");
  }

  @Test
  void outsideAPodEachPartCanBeGiven() throws InterruptedException {
    leaveThePod();
    discover();
    awaitError("KUBERNETES_SERVICE_HOST is not set", "apiServer");

    builder
        .apiServer(api.uri())
        .caFile(serviceAccount.resolve("ca.crt"))
        .tokenFile(serviceAccount.resolve("lost"));
    discover();
    awaitError("Cannot read the token", "lost");

    builder.token(() -> "given");
    discover();
    awaitServers("127.0.0.1:80");
    assertThat(lastRequest()).containsEntry("Authorization", "Bearer given");
  }

  @Test
  void anSslContextReplacesThePodsCa() throws Exception {
    builder.sslContext(SSLContext.getDefault());
    discover();

    awaitError("SSLHandshakeException");
  }

  @Test
  void thePodsTokenIsNeverSentInTheClear() throws IOException {
    try (var proxy = new ScriptedApiServer(null)) {
      proxy.put(slice("a", pod(2, READY)));
      builder.apiServer(proxy.uri());
      discover();

      awaitServers("127.0.0.2:80");
      assertThat(proxy.requests)
          .allSatisfy(query -> assertThat(query).containsEntry("Authorization", "null"));
    }
  }

  @Test
  void noErrorShowsTheToken() throws Exception {
    api.nextLists.add(refusal(401, "x".repeat(185) + " Bearer " + TOKEN + " is unknown"));
    discover();
    awaitError("401");
    assertThat(errorInFull()).doesNotContain("first-");

    Files.writeString(serviceAccount.resolve("token"), TOKEN + "\n" + TOKEN);
    passBackoff();
    awaitError("one word");
    assertThat(errorInFull() + builder.build()).doesNotContain("first-");
  }

  @Test
  void theBuilderRefusesBadValuesAtOnce() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> KubernetesSource.builder("shop", "orders&watch=1"))
        .withMessageContainingAll("service must be", "\"orders&watch=1\"");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> KubernetesSource.builder("../x", "orders"));
    assertThatIllegalArgumentException()
        .isThrownBy(() -> builder.apiServer(URI.create("https://me:s3cret@127.0.0.1")))
        .withMessageNotContaining("s3cret");
    assertThatIllegalArgumentException()
        .isThrownBy(
            () ->
                builder.apiServer(URI.create("http://api.invalid")).tokenFile(Path.of("t")).build())
        .withMessageContaining("needs an https or loopback apiServer");
  }
}
