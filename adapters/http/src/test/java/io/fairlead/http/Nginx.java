package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.testkit.LoopbackSocket;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import okhttp3.tls.HeldCertificate;

/** The system's nginx on two loopback ports. It refuses TLS for any name but {@link #NAME}. */
final class Nginx implements AutoCloseable {
  static final String NAME = "orders.example.test";

  private static final String CONFIG =
      """
      daemon off;
      pid nginx.pid;
      # Otherwise a connection that has sent no request yet delays a graceful stop for a minute.
      worker_shutdown_timeout 2s;
      events {}
      http {
        client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
        uwsgi_temp_path temp; scgi_temp_path temp;
        log_format calls '$request_method $request_uri';
        access_log calls.log calls;
        keepalive_requests 1000000;
        server {
          listen %2$s ssl http2 default_server;
          ssl_reject_handshake on;
          # The JDK's client sends the address as Host, so its requests come here.
          location /busy { add_header Retry-After 1 always; return 503; }
          location / { return 200 '$ssl_server_name $server_protocol'; }
        }
        server {
          listen %1$s;
          listen %2$s ssl http2;
          server_name %3$s;
          ssl_certificate certificate.pem;
          ssl_certificate_key key.pem;
          location /busy { add_header Retry-After 1 always; return 503; }
          location / { return 200 '$ssl_server_name $server_protocol'; }
        }
      }
      """;

  private final String id;
  private final Path directory;

  /** Stopped, they keep their ports from being given out. */
  private final LoopbackSocket plain = LoopbackSocket.start("plain");

  private final LoopbackSocket tls = LoopbackSocket.start("tls");
  private Process process;

  Nginx(String id, Path directory) throws Exception {
    this.id = id;
    this.directory = Files.createDirectories(directory);
    plain.close();
    tls.close();
    HeldCertificate certificate = Certificates.issue(NAME);
    Files.writeString(directory.resolve("certificate.pem"), certificate.certificatePem());
    Files.writeString(directory.resolve("key.pem"), certificate.privateKeyPkcs8Pem());
    Files.writeString(
        directory.resolve("nginx.conf"),
        CONFIG.formatted(plain.endpoint().address(), tls.endpoint().address(), NAME));
    start();
  }

  Endpoint endpoint(boolean secure) {
    String url = secure ? "https://" + tls.endpoint().address() : plain.endpoint().address();
    return Endpoint.of(url).withId(id).withMetadata("dns.name", NAME);
  }

  void start() throws Exception {
    Path debian = Path.of("/usr/sbin/nginx");
    String executable = Files.isExecutable(debian) ? debian.toString() : "nginx";
    Path log = directory.resolve("output.log");
    process =
        new ProcessBuilder(executable, "-p", directory + "/", "-c", "nginx.conf", "-e", "stderr")
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    Path pid = directory.resolve("nginx.pid");
    ClientFixture.await("nginx to listen", () -> Files.exists(pid) || !process.isAlive());
    assertThat(process.isAlive()).as(Files.readString(log)).isTrue();
  }

  /** Stops as a deploy would, letting open requests finish. */
  void stop() throws Exception {
    new ProcessBuilder("sh", "-c", "kill -QUIT " + process.pid()).start().waitFor();
    process.waitFor();
  }

  List<String> posts() throws IOException {
    return Files.readAllLines(directory.resolve("calls.log")).stream()
        .filter(line -> line.startsWith("POST "))
        .map(line -> line.substring("POST ".length()))
        .toList();
  }

  @Override
  public void close() throws InterruptedException {
    process.destroy();
    process.waitFor();
  }
}
