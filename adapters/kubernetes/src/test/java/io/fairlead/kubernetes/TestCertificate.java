package io.fairlead.kubernetes;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;

/** A self-signed certificate for 127.0.0.1. */
record TestCertificate(SSLContext serverContext, String pem) {
  static final TestCertificate FIRST = generate();

  static TestCertificate generate() {
    try {
      Path file = Files.createTempDirectory(Path.of("target"), "tls").resolve("keys.p12");
      var command = new ArrayList<String>();
      command.add(Path.of(System.getProperty("java.home"), "bin", "keytool").toString());
      command.addAll(
          List.of(
              "-J-XX:TieredStopAtLevel=1 -genkeypair -alias api -keyalg EC -dname CN=api -ext san=ip:127.0.0.1 -storepass secret -keystore"
                  .split(" ", -1)));
      command.add(file.toString());
      Process keytool = new ProcessBuilder(command).redirectErrorStream(true).start();
      String output = new String(keytool.getInputStream().readAllBytes(), UTF_8);
      if (keytool.waitFor() != 0) {
        throw new IOException(output);
      }
      KeyStore store = KeyStore.getInstance(file.toFile(), "secret".toCharArray());
      var keys = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
      keys.init(store, "secret".toCharArray());
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(keys.getKeyManagers(), null, null);
      String encoded =
          Base64.getMimeEncoder().encodeToString(store.getCertificate("api").getEncoded());
      return new TestCertificate(
          context, "-----BEGIN CERTIFICATE-----\n" + encoded + "\n-----END CERTIFICATE-----\n");
    } catch (IOException | GeneralSecurityException | InterruptedException e) {
      throw new IllegalStateException(e);
    }
  }
}
