package io.fairlead.examples.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import io.fairlead.Endpoint;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs one proxy with its state in memory. */
@Timeout(120)
class ReverseProxyTest {
  @AutoClose final LoopbackServer a = LoopbackServer.start("alpha");
  @AutoClose Copy proxy;
  HttpServer backend;

  @BeforeEach
  void start() throws IOException {
    proxy = new Copy("memory", Duration.ofMinutes(5));
  }

  @AfterEach
  void stop() {
    if (backend != null) {
      backend.stop(0);
    }
  }

  private void register(HttpHandler handler) throws Exception {
    backend = HttpServer.create(Copy.ANY_PORT, 10);
    backend.createContext("/", handler);
    backend.start();
    proxy.beat(Endpoint.of("127.0.0.1", backend.getAddress().getPort()));
  }

  private String raw(String request) throws IOException {
    try (var socket =
        new Socket(InetAddress.getLoopbackAddress(), URI.create(proxy.traffic).getPort())) {
      socket.setSoTimeout(60_000);
      socket.getOutputStream().write(request.replace("\n", "\r\n").getBytes(UTF_8));
      return new String(socket.getInputStream().readAllBytes(), UTF_8);
    }
  }

  @Test
  void bindsLoopbackByDefault() {
    Settings settings = Settings.of(Map.of("PROXY_CONTROL", " "));
    assertThat(settings.traffic().getAddress().isLoopbackAddress()).isTrue();
    assertThat(settings.control().getAddress().isLoopbackAddress()).isTrue();
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Settings.of(Map.of("PROXY_TRAFFIC", "127.0.0.1:99999")))
        .withMessageContainingAll("PROXY_TRAFFIC", "99999");
  }

  @Test
  void forwardsTheRequestButNotItsConnectionOrItsClaims() throws Exception {
    register(
        exchange -> {
          var headers = exchange.getRequestHeaders();
          String seen =
              String.join(
                  "|",
                  exchange.getRequestMethod(),
                  exchange.getRequestURI().toString(),
                  new String(exchange.getRequestBody().readAllBytes(), UTF_8),
                  ""
                      + headers.get("X-Mine")
                      + headers.get("X-Hop")
                      + headers.get("Forwarded")
                      + headers.get("X-Forwarded-For")
                      + headers.get("X-Forwarded-Host"));
          exchange.getResponseHeaders().put("Set-Cookie", List.of("a=1", "b=2"));
          exchange.sendResponseHeaders(201, seen.length());
          exchange.getResponseBody().write(seen.getBytes(UTF_8));
          exchange.close();
        });
    String answer =
        raw(
            """
        POST /a%2Fb//c?q=%26+ HTTP/1.1
        Host: site
        Connection: close
        Connection: x-hop
        X-Hop: 1
        X-Mine: 2
        Forwarded: for=someone
        X-Forwarded-For: someone
        Content-Length: 4

        body""");
    assertThat(answer)
        .startsWith("HTTP/1.1 201")
        .contains("a=1", "b=2")
        .endsWith("POST|/a%2Fb//c?q=%26+|body|[2]nullnull[127.0.0.1][site]");
  }

  @ParameterizedTest
  @ValueSource(strings = {"http://%s/p", "//%s/p"})
  void aClientCannotNameTheServerToCall(String target) throws Exception {
    try (var unregistered = LoopbackServer.start("unregistered")) {
      proxy.beat(a.endpoint());
      String line = "GET " + target.formatted(unregistered.endpoint().address());
      assertThat(raw(line + " HTTP/1.1\nConnection: close\n\n")).endsWith("alpha");
      assertThat(unregistered.requests()).isZero();
    }
  }

  @Test
  void streamsAnAnswerAndDoesNotPassACutOneOffAsWhole() throws Exception {
    register(
        exchange -> {
          exchange.sendResponseHeaders(200, 0);
          exchange.getResponseBody().write('x');
          exchange.getResponseBody().flush();
        });
    var request = HttpRequest.newBuilder(URI.create(proxy.traffic + "/streams/live")).build();
    try (InputStream body = Copy.CLIENT.send(request, BodyHandlers.ofInputStream()).body()) {
      assertThat(body.read()).isEqualTo('x');
      backend.stop(0);
      assertThatThrownBy(body::read).isInstanceOf(IOException.class);
    }
  }

  @Test
  void passesOnABackendsStatusAndSaysWhenThereIsNone() throws Exception {
    assertThat(proxy.call("GET", "/", "").statusCode()).isEqualTo(503);
    proxy.beat(a.endpoint());
    assertThat(proxy.call("HEAD", "/", "").statusCode()).isEqualTo(200);
    for (int status : new int[] {204, 304, 404, 500}) {
      a.respondWith(status);
      assertThat(proxy.call("GET", "/", "").statusCode()).isEqualTo(status);
    }
    a.close();
    assertThat(proxy.call("GET", "/", "").statusCode()).isEqualTo(502);
    a.respondWith(200).restart();
    assertThat(proxy.get("/")).isEqualTo("alpha");
  }

  @Test
  void aBackendThatFallsSilentLosesItsStreams() throws Exception {
    try (var impatient = new Copy("memory", Duration.ofMillis(500));
        var b = LoopbackServer.start("beta")) {
      Copy.await(
          () -> {
            impatient.beat(a.endpoint());
            return impatient.get("/streams/s").equals("alpha");
          });
      Copy.await(
          () -> {
            impatient.beat(b.endpoint());
            return impatient.get("/streams/s").equals("beta");
          });
      assertThat(impatient.stats()).contains("alpha", "heartbeat has expired");
    }
  }

  @Test
  void boundsWhatItReads() throws Exception {
    proxy.beat(a.endpoint());
    String longest = "x".repeat(Forwarder.LONGEST_BODY);
    assertThat(proxy.call("POST", "/", longest).statusCode()).isEqualTo(200);
    assertThat(proxy.call("POST", "/", longest + "x").statusCode()).isEqualTo(413);
    assertThat(proxy.get("/streams/" + "x".repeat(256))).isEqualTo("alpha");
    assertThat(proxy.get("/streams/" + "x".repeat(257))).contains("from 1 to 256");
    assertThat(proxy.control("PUT", "/backends/b", "x".repeat(4097)).statusCode()).isEqualTo(413);
  }

  @Test
  void keepsControlRoutesOffTheTrafficPort() throws Exception {
    proxy.beat(a.endpoint());
    assertThat(proxy.call("DELETE", "/backends/alpha", "").body()).isEqualTo("alpha");
    assertThat(proxy.get("/stats")).isEqualTo("alpha");
  }

  @ParameterizedTest
  @CsvSource({
    "PUT,/backends/,address=%s,400,1 to 128",
    "PUT,/backends/%3Cb%3E%0A,address=%s,400,<b>\\u000a",
    "PUT,/backends/b,'',400,address=host:port",
    "PUT,/backends/b,address=127.0.0.1:0,400,port",
    "PUT,/backends/b,address=http://%s/base,400,no path",
    "PUT,/backends/b,address=%s&weight=-1,400,from 0",
    "PUT,/backends/b,address=%s&draining=yes,400,true or false",
    "PUT,/backends/b,address=%s&wieght=1,400,wieght",
    "POST,/backends/b,address=%s,405,PUT or DELETE",
    "PUT,/stats,'',405,GET",
    "GET,/other,'',404,/ready"
  })
  void refusesBadControlCallsInPlainText(
      String method, String path, String form, int status, String hint) throws Exception {
    var response = proxy.control(method, path, form.replace("%s", a.endpoint().address()));
    assertThat(response.statusCode()).isEqualTo(status);
    assertThat(response.body()).contains(hint).hasLineCount(1);
    assertThat(response.headers().firstValue("Content-Type")).hasValue("text/plain; charset=utf-8");
    assertThat(proxy.call("GET", "/", "").statusCode()).isEqualTo(503);
  }
}
