package io.fairlead.examples.proxy;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.redis.SharedState;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.concurrent.Callable;

/** One running proxy, and a client of it. */
final class Copy implements AutoCloseable {
  static final InetSocketAddress ANY_PORT =
      new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
  static final HttpClient CLIENT =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

  static {
    System.setProperty("sun.net.httpserver.nodelay", "true");
  }

  final String traffic;
  private final String control;
  private final ReverseProxy proxy;

  Copy(String state, Duration deadAfter) throws IOException {
    // With the usual timeout, a pause of a busy machine would pass for an outage of Redis.
    proxy = new ReverseProxy(SharedState.builder(state).timeout(Duration.ofSeconds(30)), deadAfter);
    traffic = proxy.serveTraffic(ANY_PORT);
    control = proxy.serveControl(ANY_PORT);
  }

  static void await(Callable<Boolean> condition) throws Exception {
    while (!condition.call()) {
      Thread.sleep(10); // the test's timeout is the deadline
    }
  }

  HttpResponse<String> call(String method, String path, String body) throws Exception {
    return send(method, traffic + path, body);
  }

  HttpResponse<String> control(String method, String path, String body) throws Exception {
    return send(method, control + path, body);
  }

  String get(String path) throws Exception {
    return call("GET", path, "").body();
  }

  String stats() throws Exception {
    return control("GET", "/stats", "").body();
  }

  void beat(Endpoint backend) throws Exception {
    String form = "address=" + backend.address() + "&draining=" + backend.draining();
    assertThat(control("PUT", "/backends/" + backend.id(), form).statusCode()).isEqualTo(204);
  }

  private static HttpResponse<String> send(String method, String url, String body)
      throws Exception {
    var request =
        HttpRequest.newBuilder(URI.create(url)).method(method, BodyPublishers.ofString(body));
    return CLIENT.send(request.build(), BodyHandlers.ofString());
  }

  @Override
  public void close() {
    proxy.close();
  }
}
