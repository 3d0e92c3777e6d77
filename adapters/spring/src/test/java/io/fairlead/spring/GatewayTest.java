package io.fairlead.spring;

import static io.fairlead.spring.App.await;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Stats;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.RepeatedTest;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.boot.WebApplicationType;
import org.springframework.context.ConfigurableApplicationContext;

/** Runs both kinds of Spring Cloud Gateway, between real callers and real servers. */
@Tag("slow")
@Timeout(120)
class GatewayTest {
  private static final String REACTIVE =
      """
      spring.cloud.gateway.server.webflux.routes:
        - {id: limited, uri: 'lb://limited', predicates: ['Path=/limited']}
        - {id: upload, uri: 'lb://upload', predicates: ['Path=/upload']}
        - {id: failing, uri: 'lb://failing', predicates: ['Path=/failing']}
        - {id: slow, uri: 'lb://slow', predicates: ['Path=/slow'], metadata.response-timeout: 50}
        - {id: hashed, uri: 'lb://hashed', predicates: ['Path=/hashed'], filters: ['Retry=2']}
      fairlead:
        defaults.policy: round_robin
        services:
          limited.max-in-flight: 5
          hashed: {policy: ring_hash, key-header: Host}
      """;
  private static final String SERVLET =
      """
      spring.cloud.gateway.server.webmvc.routes:
        - {id: failing, uri: 'lb://failing', predicates: ['Path=/failing']}
      fairlead.defaults.policy: round_robin
      """;
  private static final HttpClient CLIENT =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private static ConfigurableApplicationContext reactive;
  private static ConfigurableApplicationContext servlet;

  @AutoClose final LoopbackServer a = LoopbackServer.start("a");
  @AutoClose final LoopbackServer b = LoopbackServer.start("b");
  ConfigurableApplicationContext app = reactive;

  @BeforeAll
  static void start() {
    reactive = App.start(WebApplicationType.REACTIVE, REACTIVE);
    servlet = App.start(WebApplicationType.SERVLET, SERVLET);
  }

  @AfterAll
  static void stop() {
    reactive.close();
    servlet.close();
  }

  private Stats stats(String service) {
    return App.balancer(app, service).stats();
  }

  private int get(String service) throws Exception {
    var request =
        HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + App.port(app) + "/" + service));
    return CLIENT.send(request.build(), HttpResponse.BodyHandlers.discarding()).statusCode();
  }

  private Socket send(String text) throws IOException {
    var socket = new Socket(InetAddress.getLoopbackAddress(), App.port(app));
    socket.getOutputStream().write(text.getBytes(US_ASCII));
    return socket;
  }

  @Test
  void aCallerThatHangsUpFreesItsPlaceAtOnce() throws Exception {
    App.list(app, a.delayBy(Duration.ofMinutes(5)));
    for (int round = 1; round <= 4; round++) {
      var callers = new ArrayList<Socket>();
      for (int i = 0; i < 5; i++) {
        callers.add(send("GET /limited HTTP/1.1\r\nHost: gateway\r\n\r\n"));
      }
      int sent = 5 * round;
      await(() -> a.requests() == sent);
      assertThat(get("limited")).as("over the limit").isEqualTo(503);
      for (Socket caller : callers) {
        caller.close();
      }
      await(() -> stats("limited").inFlight() == 0);
    }

    assertThat(stats("limited").cancellations()).isEqualTo(20);
    App.list(app, b);
    assertThat(get("limited")).isEqualTo(200);
  }

  @RepeatedTest(10)
  void anUploadThatBreaksOffIsNoServersFault() throws Exception {
    App.list(app, a.delayBy(Duration.ofMinutes(5)));
    try (Socket caller =
        send(
            "POST /upload HTTP/1.1\r\nHost: gateway\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n")) {
      await(() -> a.requests() == 1);
    }

    await(() -> stats("upload").inFlight() == 0);
    assertThat(stats("upload").failures()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFailingServerIsEjected(boolean onServlet) throws Exception {
    app = onServlet ? servlet : reactive;
    App.list(app, a.respondWith(500), b);
    var statuses = new ArrayList<Integer>();
    for (int i = 0; i < 16; i++) {
      statuses.add(get("failing"));
    }

    assertThat(statuses).filteredOn(status -> status != 200).hasSize(5);
    assertThat(stats("failing").inFlight()).isZero();
  }

  @Test
  void theGatewaysTimeoutIsTheServersFailure() throws Exception {
    App.list(app, a.delayBy(Duration.ofMinutes(5)));

    assertThat(get("slow")).isEqualTo(504);
    assertThat(stats("slow").failures()).isOne();
    assertThat(stats("slow").inFlight()).isZero();
  }

  @Test
  void eachRetryGoesToAnUntriedServerUnderAHash() throws Exception {
    try (var c = LoopbackServer.start("c")) {
      App.list(app, a.respondWith(500), b.respondWith(500), c.respondWith(500));

      assertThat(get("hashed")).isEqualTo(500);
      assertThat(List.of(a, b, c)).allMatch(server -> server.requests() == 1);
      assertThat(stats("hashed").failures()).isEqualTo(3);
    }
  }
}
