package io.fairlead.spring;

import static io.fairlead.spring.App.await;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.LoopbackServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.beans.factory.support.DefaultListableBeanFactory;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.LoadBalancerClient;
import org.springframework.cloud.client.loadbalancer.LoadBalancerLifecycle;
import org.springframework.cloud.client.loadbalancer.Response;
import org.springframework.cloud.client.loadbalancer.reactive.ReactorLoadBalancerExchangeFilterFunction;
import org.springframework.cloud.loadbalancer.annotation.LoadBalancerClients;
import org.springframework.cloud.loadbalancer.core.RoundRobinLoadBalancer;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.cloud.openfeign.FeignClientBuilder;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.http.RequestEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.client.RestClient;
import org.springframework.web.client.RestTemplate;
import org.springframework.web.reactive.function.client.ClientResponse;
import org.springframework.web.reactive.function.client.WebClient;
import reactor.core.publisher.Mono;

/**
 * Runs RestTemplate, RestClient, WebClient and OpenFeign in a real application against real
 * servers.
 */
@Timeout(120)
@SuppressWarnings("removal") // RestTemplate is still widely used
class ClientsTest {
  private static final String YAML =
      """
      spring.cloud.loadbalancer.retry.enabled: %s
      spring.cloud.loadbalancer.retry.max-retries-on-next-service-instance: 2
      spring.cloud.loadbalancer.retry.retryable-status-codes: 502
      fairlead:
        defaults.policy: round_robin
        services:
          stock.enabled: false
          hashed: {policy: rendezvous, key-header: X-User, outliers.enabled: false}
          keyed: {policy: rendezvous, key-header: X-User}
          slow.policy.least_request.choice_count: 3
      """;
  private static final AtomicInteger SERVICES = new AtomicInteger();
  private static ConfigurableApplicationContext plain;
  private static ConfigurableApplicationContext retrying;

  @AutoClose final LoopbackServer a = LoopbackServer.start("a");
  @AutoClose final LoopbackServer b = LoopbackServer.start("b");
  ConfigurableApplicationContext app = plain;
  String service = "service" + SERVICES.incrementAndGet();

  enum Client {
    TEMPLATE,
    REST,
    WEB,
    FEIGN
  }

  interface Api {
    @GetMapping("/")
    String get(@RequestHeader("X-User") String user);
  }

  static class Own {
    @Bean
    RoundRobinLoadBalancer own() {
      return new RoundRobinLoadBalancer(null, "own");
    }
  }

  @LoadBalancerClients(
      @org.springframework.cloud.loadbalancer.annotation.LoadBalancerClient(
          name = "own",
          configuration = Own.class))
  static class OneOwn {}

  @LoadBalancerClients(defaultConfiguration = Own.class)
  static class AllOwn {}

  @BeforeAll
  static void start() {
    plain = App.start(YAML.formatted(false), OneOwn.class);
    retrying = App.start(YAML.formatted(true));
  }

  @AfterAll
  static void stop() {
    Balancer<?> balancer = App.balancer(plain, "any");
    plain.close();
    retrying.close();
    assertThat(balancer.state()).isEqualTo(ConnectivityState.SHUTDOWN);
  }

  @AfterEach
  void forgetTheService() {
    assertThat(stats().inFlight()).isZero();
  }

  private void list(LoopbackServer... servers) {
    App.list(app, servers);
  }

  private Stats stats() {
    return App.balancer(app, service).stats();
  }

  private Mono<String> webCall(WebClient client, String user) {
    return client
        .get()
        .uri("http://" + service + "/")
        .header("X-User", user)
        .retrieve()
        .bodyToMono(String.class);
  }

  private String call(Client client, String user) {
    String url = "http://" + service + "/";
    return switch (client) {
      case WEB -> webCall(app.getBean(WebClient.Builder.class).build(), user).block();
      case REST ->
          app.getBean(RestClient.Builder.class)
              .build()
              .get()
              .uri(url)
              .header("X-User", user)
              .retrieve()
              .body(String.class);
      case TEMPLATE ->
          app.getBean(RestTemplate.class)
              .exchange(RequestEntity.get(url).header("X-User", user).build(), String.class)
              .getBody();
      case FEIGN -> new FeignClientBuilder(app).forType(Api.class, service).build().get(user);
    };
  }

  private List<String> answers(Client client, int calls) {
    var answers = new ArrayList<String>();
    for (int i = 0; i < calls; i++) {
      try {
        answers.add(call(client, "user"));
      } catch (RuntimeException e) {
        answers.add("failed");
      }
    }
    return answers;
  }

  /** Starts a call that reaches {@code a} and hangs there, and returns what cancels it. */
  private AutoCloseable hang(Client client) throws InterruptedException {
    list(a.delayBy(Duration.ofMinutes(5)));
    long before = a.requests();
    var task = new FutureTask<>(() -> call(client, "user"));
    var caller = new Thread(task);
    caller.start();
    await(() -> a.requests() > before);
    assertThat(stats().inFlight()).isOne();
    return () -> {
      task.cancel(true);
      caller.join(); // Spring may retry, and nothing is in flight between two attempts
    };
  }

  @ParameterizedTest
  @CsvSource({
    "TEMPLATE,false",
    "REST,false",
    "REST,true",
    "WEB,false",
    "WEB,true",
    "FEIGN,false",
    "FEIGN,true"
  })
  void ejectsAFailingOrKilledServerAndTakesItBackRestarted(Client client, boolean killed) {
    list(a, b);
    assertThat(answers(client, 2)).containsOnly("a", "b");
    if (killed) {
      a.close();
    } else {
      a.respondWith(500);
    }
    assertThat(answers(client, 16)).filteredOn("failed"::equals).hasSize(5);

    a.respondWith(200).restart();
    app.getBean(FakeTime.class).advance(Duration.ofMinutes(1));
    assertThat(answers(client, 4)).containsOnly("a", "b");
    assertThat(stats().failures()).isEqualTo(5);
    assertThat(stats().successes()).isEqualTo(17);
  }

  @ParameterizedTest
  @EnumSource
  void counts429AgainstTheServerButNot404(Client client) {
    list(a.respondWith(404), b.respondWith(429));
    answers(client, 2);
    assertThat(stats().row(a.endpoint().address()).successes()).isOne();
    assertThat(stats().row(b.endpoint().address()).failures()).isOne();
  }

  @ParameterizedTest
  @EnumSource(names = {"REST", "WEB"})
  void goesAroundASlowServer(Client client) throws Exception {
    service = "slow";
    AutoCloseable slowCall = hang(client);
    list(a, b);
    assertThat(answers(client, 6)).containsOnly("b");
    slowCall.close();
    await(() -> stats().inFlight() == 0);
  }

  @ParameterizedTest
  @CsvSource({"TEMPLATE,false", "REST,false", "REST,true", "WEB,false", "WEB,true"})
  void aCancelledCallLeaksNothing(Client client, boolean retries) throws Exception {
    app = retries ? retrying : plain;
    hang(client).close();
    await(() -> stats().inFlight() == 0);
    assertThat(stats().cancellations()).isPositive();
    assertThat(stats().failures() + stats().successes()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFilterInjectedByItsClassReportsACancelAtOnce(boolean first) throws Exception {
    list(a.delayBy(Duration.ofMinutes(5)));
    WebClient.Builder builder = WebClient.builder();
    if (!first) {
      builder.filter((request, next) -> next.exchange(request));
    }
    builder.filter(app.getBean(ReactorLoadBalancerExchangeFilterFunction.class));
    Mono<String> call = webCall(builder.build(), "user");
    var one = call.subscribe();
    var twin = call.subscribe();
    await(() -> a.requests() == 2);
    one.dispose();
    assertThat(stats().inFlight()).isOne();
    twin.dispose();
    assertThat(stats().cancellations()).isEqualTo(2);
  }

  @ParameterizedTest
  @EnumSource
  void springsRetriesGoToAnotherServerAndEachAttemptCounts(Client client) throws IOException {
    app = retrying;
    // The near end of a connection refuses calls, and no listener can be given its port.
    InetAddress loopback = InetAddress.getLoopbackAddress();
    try (var holder = new Socket(loopback, a.endpoint().port(), loopback, 0)) {
      Endpoint down = Endpoint.of(loopback.getHostAddress(), holder.getLocalPort());
      app.getBean(Registry.class).servers = List.of(down, b.endpoint());
      assertThat(answers(client, 4)).containsOnly("b");
    }
    assertThat(stats().successes()).isEqualTo(4);
    assertThat(stats().failures()).isPositive();
  }

  @ParameterizedTest
  @EnumSource
  void routesByTheKeyHeader(Client client) {
    service = "keyed";
    list(a, b);
    for (int i = 0; i < 12; i++) {
      String name = call(client, "user" + i);
      String expected = App.balancer(app, service).pick(Request.of("user" + i)).id();
      assertThat((name.equals("a") ? a : b).endpoint().address()).isEqualTo(expected);
    }
  }

  @ParameterizedTest
  @EnumSource
  void eachOfSpringsRetriesGoesToAnUntriedServerUnderAHash(Client client) {
    app = retrying;
    service = "hashed";
    try (var c = LoopbackServer.start("c")) {
      list(a.respondWith(502), b.respondWith(502), c.respondWith(502));
      answers(client, 1);
      assertThat(List.of(a, b, c)).extracting(LoopbackServer::requests).containsOnly(1L);
    }
  }

  @ParameterizedTest
  @CsvSource({"false,false", "false,true", "true,false", "true,true"})
  void whatALaterInterceptorThrowsEndsTheLeaseAndBlamesNobody(boolean error, boolean retries) {
    app = retries ? retrying : plain;
    list(a);
    Runnable broken =
        () -> {
          if (error) {
            throw new AssertionError("broken");
          }
          throw new IllegalStateException("broken");
        };
    RestClient rest =
        app.getBean(RestClient.Builder.class)
            .clone()
            .requestInterceptor(
                (request, body, next) -> {
                  broken.run();
                  return next.execute(request, body);
                })
            .build();
    WebClient web =
        app.getBean(WebClient.Builder.class)
            .clone()
            .filter((request, next) -> Mono.fromRunnable(broken))
            .build();

    assertThatThrownBy(
            () -> rest.get().uri("http://" + service + "/").retrieve().toBodilessEntity())
        .hasStackTraceContaining("broken");
    assertThatThrownBy(() -> webCall(web, "").block()).hasStackTraceContaining("broken");
    assertThat(stats().cancellations()).isEqualTo(stats().calls()).isGreaterThanOrEqualTo(2);
  }

  @Test
  void aStatusThatAFilterTurnsIntoAnExceptionIsStillJudged() {
    list(a.respondWith(404), b.respondWith(500));
    WebClient web =
        app.getBean(WebClient.Builder.class)
            .clone()
            .filter((request, next) -> next.exchange(request).flatMap(ClientResponse::createError))
            .build();
    for (int i = 0; i < 2; i++) {
      assertThatThrownBy(() -> webCall(web, "").block()).isInstanceOf(RuntimeException.class);
    }

    assertThat(stats().row(a.endpoint().address()).successes()).isOne();
    assertThat(stats().row(b.endpoint().address()).failures()).isOne();
  }

  /**
   * A call that has started, and whose next lifecycle bean throws, is never completed by Spring.
   */
  @ParameterizedTest
  @CsvSource({"TEMPLATE,false", "REST,true", "WEB,false", "FEIGN,false", "FEIGN,true"})
  void aCallThatSpringNeverCompletesStillEnds(Client client, boolean retries) {
    app = retries ? retrying : plain;
    list(a);
    var broken =
        new LoadBalancerLifecycle<Object, Object, Object>() {
          @Override
          public void onStart(
              org.springframework.cloud.client.loadbalancer.Request<Object> request) {}

          @Override
          public void onStartRequest(
              org.springframework.cloud.client.loadbalancer.Request<Object> request,
              Response<Object> response) {
            // Spring tells the beans in no set order, so this one passes the call on first.
            var factory = app.getBean(LoadBalancerClientFactory.class);
            @SuppressWarnings("unchecked")
            LoadBalancerLifecycle<Object, Object, Object> recorder =
                (LoadBalancerLifecycle<Object, Object, Object>)
                    (Object) factory.getInstance(service, CallRecorder.class);
            recorder.onStartRequest(request, response);
            throw new AssertionError("broken");
          }

          @Override
          public void onComplete(CompletionContext<Object, Object, Object> completion) {}
        };
    var beans = (DefaultListableBeanFactory) app.getBeanFactory();
    beans.registerSingleton("broken", broken);
    try {
      assertThatThrownBy(() -> call(client, "user")).hasStackTraceContaining("broken");
    } finally {
      beans.destroySingleton("broken");
    }
    assertThat(stats().cancellations()).isEqualTo(stats().calls()).isPositive();
  }

  @Test
  void withNoInstanceSpringAnswersAsItAlwaysDoes() {
    list();
    assertThatThrownBy(() -> call(Client.REST, "")).hasMessageContaining("No instances available");
    assertThatThrownBy(() -> call(Client.WEB, "")).hasMessageContaining("503");
    assertThat(stats().calls()).isZero();
  }

  @Test
  void aBareChoiceStartsNoCall() {
    list(a);
    assertThat(app.getBean(LoadBalancerClient.class).choose(service).getInstanceId())
        .isEqualTo("a");
    assertThat(stats().calls()).isZero();
  }

  @Test
  void yieldsToTheUsersOwnBalancerOrSwitch() {
    assertThat(balancerOf(plain, "own")).isInstanceOf(RoundRobinLoadBalancer.class);
    assertThat(balancerOf(plain, "stock")).isInstanceOf(RoundRobinLoadBalancer.class);
    assertThat(balancerOf(plain, "other")).isInstanceOf(InstanceChooser.class);
    try (var own = App.start("", AllOwn.class);
        var off = App.start("fairlead.enabled: false")) {
      assertThat(balancerOf(own, "any")).isInstanceOf(RoundRobinLoadBalancer.class);
      assertThat(balancerOf(off, "any")).isInstanceOf(RoundRobinLoadBalancer.class);
    }
  }

  @Test
  void aBadPolicyStopsStartup() {
    assertThatThrownBy(() -> App.start("fairlead.services.orders.policy: nope"))
        .hasStackTraceContaining("fairlead.services.orders.policy");
  }

  private static Object balancerOf(ConfigurableApplicationContext context, String service) {
    return context.getBean(LoadBalancerClientFactory.class).getInstance(service);
  }
}
