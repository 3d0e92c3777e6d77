package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.security.KeyStore;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Function;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLServerSocket;
import javax.net.ssl.TrustManagerFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The embedded Redis is built without TLS, so a relay in front of it ends the encryption. */
class TlsTest {
  @Test
  void checksTheCertificateAndItsNameAndShowsItsOwn(@TempDir Path directory) throws Exception {
    char[] password = "changeit".toCharArray();
    var keytool =
        new ArrayList<>(
            List.of(Path.of(System.getProperty("java.home"), "bin", "keytool").toString()));
    Collections.addAll(
        keytool,
        "-genkeypair -keyalg EC -dname CN=test -ext san=ip:127.0.0.1 -keystore keys -storepass changeit"
            .split(" ", -1));
    assertThat(new ProcessBuilder(keytool).directory(directory.toFile()).start().waitFor())
        .isZero();
    var keys = KeyStore.getInstance(directory.resolve("keys").toFile(), password);
    var identity = KeyManagerFactory.getInstance("PKIX");
    identity.init(keys, password);
    var trust = TrustManagerFactory.getInstance("PKIX");
    trust.init(keys);
    var context = SSLContext.getInstance("TLS");
    context.init(identity.getKeyManagers(), trust.getTrustManagers(), null);

    try (var redis = new RedisProcess();
        var relay = new Relay(context.getServerSocketFactory(), redis.port)) {
      ((SSLServerSocket) relay.listener()).setNeedClientAuth(true);
      Function<String, SharedState.Builder> at =
          host ->
              SharedState.builder(
                      "rediss://:" + RedisProcess.PASSWORD + "@" + host + ":" + relay.port())
                  .timeout(Duration.ofSeconds(30))
                  .keyManager(identity);
      try (var trusting = at.apply("127.0.0.1").trustManager(trust).build();
          var untrusting = at.apply("127.0.0.1").build();
          var misnamed = at.apply("localhost").trustManager(trust).build()) {
        Eventually.holds(() -> assertThat(trusting.index().claim("k", "a")).isEqualTo("a"));
        assertThatThrownBy(untrusting::connect).hasMessageContaining("certification path");
        assertThatThrownBy(misnamed::connect).hasMessageContaining("No name matching");
      }
      assertThatIllegalStateException()
          .isThrownBy(SharedState.builder(redis.uri()).trustManager(trust)::build);
    }
  }
}
