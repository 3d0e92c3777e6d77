package io.fairlead.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Listener;
import io.fairlead.NoServerException;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.health.ManualSwitch;
import io.fairlead.health.Probes;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.util.AbstractList;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cloud.client.DefaultServiceInstance;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.DefaultRequest;
import org.springframework.cloud.client.loadbalancer.DefaultResponse;
import org.springframework.cloud.client.loadbalancer.EmptyResponse;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.RequestDataContext;
import org.springframework.cloud.client.loadbalancer.Response;
import org.springframework.cloud.client.loadbalancer.ResponseData;
import org.springframework.cloud.loadbalancer.core.SelectedInstanceCallback;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpMethod;
import org.springframework.http.HttpStatusCode;
import org.springframework.web.reactive.function.client.ClientRequest;
import reactor.core.publisher.Flux;

/** Drives the load balancer and its lifecycle as Spring does, with lists that a test sets. */
class InstanceChooserTest {
  private static final ServiceInstance A = instance("a", Map.of());
  private static final ServiceInstance B = instance("b", Map.of());
  private static final ServiceInstance C = instance("c", Map.of());

  final FakeTime time = new FakeTime();
  final Lists lists = new Lists();
  final List<RequestCustomizer> customizers = new ArrayList<>();

  @AutoClose Balancer<Endpoint> balancer;
  ServiceRouter service;
  CallRecorder recorder;
  InstanceChooser chooser;

  InstanceChooserTest() {
    wire("policy: static_weighted_round_robin", (name, builder) -> {});
  }

  /** Makes the service afresh, with these of its properties. */
  private void wire(String properties, BalancerCustomizer customizer) {
    ServiceRecipe recipe =
        new ServiceRecipes(
                App.environment("fairlead.defaults: {" + properties + "}"),
                PolicyRegistry.ofDefaults())
            .recipeFor("orders");
    service =
        new ServiceRouter(
            "orders",
            recipe,
            List.of((name, builder) -> builder.time(time), customizer),
            customizers,
            () -> lists,
            time);
    balancer = service.balancer;
    recorder = new CallRecorder(service);
    chooser = new InstanceChooser(service);
  }

  static final class Lists implements ServiceInstanceListSupplier, SelectedInstanceCallback {
    List<ServiceInstance> whole = List.of(A, B, C);
    List<ServiceInstance> filtered;
    ServiceInstance selected;

    @Override
    public String getServiceId() {
      return "orders";
    }

    @Override
    public Flux<List<ServiceInstance>> get() {
      return whole == null ? Flux.error(new IllegalStateException()) : Flux.just(whole);
    }

    @Override
    @SuppressWarnings("rawtypes")
    public Flux<List<ServiceInstance>> get(
        org.springframework.cloud.client.loadbalancer.Request request) {
      return filtered == null ? get() : Flux.just(filtered);
    }

    @Override
    public void selectedServiceInstance(ServiceInstance instance) {
      selected = instance;
    }
  }

  private static ServiceInstance instance(String host, Map<String, String> metadata) {
    return new DefaultServiceInstance(null, "orders", host, 80, false, metadata);
  }

  private static DefaultRequest<Object> request() {
    return request(ClientRequest.create(HttpMethod.GET, URI.create("http://orders/b")));
  }

  private static DefaultRequest<Object> request(ClientRequest.Builder call) {
    return new DefaultRequest<>(new RequestDataContext(new RequestData(call.build())));
  }

  private List<String> picks(int count) {
    return Stream.generate(() -> chooser.choose(request()).block().getServer())
        .limit(count)
        .map(chosen -> chosen == null ? "none" : chosen.getHost())
        .toList();
  }

  private void eject(ServiceInstance instance) {
    picks(1);
    for (int i = 0; i < 5; i++) {
      var request = request();
      var response = new DefaultResponse(instance);
      recorder.onStartRequest(request, response);
      recorder.onComplete(
          new CompletionContext<>(
              CompletionContext.Status.FAILED, new IOException(), request, response));
    }
  }

  @Test
  void aFilteredListIsEligibilityNotMembership() {
    eject(A);
    lists.filtered = List.of(B);
    assertThat(picks(4)).containsOnly("b");
    assertThat(lists.selected).isSameAs(B);
    lists.filtered = null;
    assertThat(picks(6)).containsOnly("b", "c");
  }

  @Test
  void aFilterThatLeavesOnlyEjectedInstancesStillGetsOne() {
    eject(A);
    lists.filtered = List.of(A, B);
    assertThat(picks(4)).containsOnly("b");
    lists.filtered = List.of(A);
    assertThat(picks(2)).containsOnly("a");
    lists.filtered = List.of();
    assertThat(picks(1)).containsOnly("none");
  }

  @Test
  void anInstanceOfferedOnlyToSomeRequestsServesOnlyThemAndKeepsItsHealth() {
    lists.whole = List.of(A);
    lists.filtered = List.of(B, C);
    eject(B);
    lists.filtered = null;
    assertThat(picks(3)).containsOnly("a");
    lists.filtered = List.of(B, C);
    assertThat(picks(3)).containsOnly("c");
  }

  @Test
  void worksWithASupplierThatNeedsARequest() {
    lists.whole = null;
    lists.filtered = List.of(A, B);
    assertThat(picks(4)).containsOnly("a", "b");
  }

  @Test
  void followsThePoolAsAddressesPassThrough() {
    for (int i = 0; i < 2_000; i++) {
      lists.whole = List.of(A, B, instance("h" + i, Map.of()));
      picks(1);
    }
    assertThat(balancer.stats().rows()).hasSize(3);
  }

  @Test
  void boundsTheInstancesThatOnlyRequestsWereOffered() {
    for (int i = 0; i < 11; i++) {
      String prefix = "h" + i + "-";
      lists.filtered =
          IntStream.range(0, 100).mapToObj(n -> instance(prefix + n, Map.of())).toList();
      assertThat(picks(1).get(0)).startsWith(prefix);
    }
    assertThat(balancer.stats().rows()).hasSize(103);
  }

  @Test
  void aChangeOfMetadataAppliesAtOnceAndKeepsHealth() {
    eject(A);
    lists.whole =
        List.of(A, instance("b", Map.of("weight", "3", "zone", "west", "priority", "2")), C);
    assertThat(Collections.frequency(picks(400), "b")).isCloseTo(300, within(5));
    assertThat(balancer.stats().row("a:80").degraded()).isTrue();
    assertThat(balancer.find("b:80")).returns("west", Server::zone).returns(2, Server::priority);
  }

  @ParameterizedTest
  @CsvSource({"0,none", "heavy,a", "-1,a"})
  void readsWeightZeroAndShrugsOffAWeightThatIsNoCount(String weight, String chosen) {
    lists.whole = List.of(instance("a", Map.of("weight", weight)));
    assertThat(picks(1)).containsOnly(chosen);
  }

  @Test
  void oneAddressIsOneMemberHoweverItIsSpelt() {
    lists.whole =
        List.of(
            A, instance("A", Map.of()), new DefaultServiceInstance("x", "orders", "a", -1, false));
    assertThat(picks(3)).containsOnly("a");
    assertThat(balancer.stats().rows()).hasSize(1);
  }

  @Test
  void aListWithAnInvalidEntryIsRefusedAndTheOldOneServes() {
    lists.whole = List.of(A, B);
    picks(1);
    lists.whole = Arrays.asList(A, null, B, C);
    assertThat(picks(4)).containsOnly("a", "b");
    assertThat(balancer.stats().error().orElseThrow()).hasMessageContaining("Instance 1");
    lists.whole = List.of(A, B);
    picks(1);
    assertThat(balancer.stats().error()).isEmpty();
  }

  @Test
  void aCustomizerDerivesTheRequest() {
    customizers.add(
        (service, call, request) ->
            request.preferring(call.getUrl().getPath().substring(1) + ":80"));
    assertThat(picks(3)).containsOnly("b");
  }

  @Test
  void aCallThatCompletesWithNoInstanceIsIgnored() {
    var request = request();
    recorder.onStartRequest(request, new EmptyResponse());
    recorder.onComplete(
        new CompletionContext<>(CompletionContext.Status.DISCARD, request, new EmptyResponse()));
    recorder.onComplete(new CompletionContext<>(CompletionContext.Status.FAILED, null));
    assertThat(balancer.stats().calls()).isZero();
  }

  @Test
  void aFilterNeverGetsAnInstanceThatIsTakenOut() {
    ManualSwitch manual = ManualSwitch.create();
    assertThat(
            choiceOfOnlyEjectedA(
                (service, builder) -> builder.health(manual), () -> manual.takeOut("a:80").join()))
        .isNull();
  }

  @Test
  void aFilterGetsAnEjectedInstanceUnlessTheServiceFailsClosed() {
    assertThat(choiceOfOnlyEjectedA((service, builder) -> builder.recordPercentiles(), () -> {}))
        .isSameAs(A);
    assertThat(choiceOfOnlyEjectedA((service, builder) -> builder.failClosed(), () -> {})).isNull();
  }

  /** Ejects A, runs {@code then}, and offers A alone. */
  private ServiceInstance choiceOfOnlyEjectedA(BalancerCustomizer customizer, Runnable then) {
    wire("", customizer);
    lists.filtered = List.of(A);
    assertThat(chooser.choose(request()).block().getServer()).isSameAs(A);
    eject(A);
    then.run();
    assertThat(balancer.stats().row("a:80").degraded()).isTrue();
    return chooser.choose(request()).block().getServer();
  }

  /** Chooses and starts a call, and returns what ends it with a status. */
  private IntConsumer start(DefaultRequest<Object> request, String... responseHeaders) {
    Response<ServiceInstance> response = chooser.choose(request).block();
    recorder.onStartRequest(request, response);
    var headers = new HttpHeaders();
    for (int i = 0; i < responseHeaders.length; i += 2) {
      headers.set(responseHeaders[i], responseHeaders[i + 1]);
    }
    return status ->
        recorder.onComplete(
            new CompletionContext<>(
                CompletionContext.Status.SUCCESS,
                request,
                response,
                new ResponseData(HttpStatusCode.valueOf(status), headers, null, null)));
  }

  @ParameterizedTest
  @CsvSource({
    "'', 200, '', 0, 0, 10",
    "'', 404, '', 0, 0, 0",
    "'', 501, '', 0, 0, 0",
    "'', 503, '', 1, 0, 0",
    "'', 503, 1, 1, 1, 0",
    "'', 429, soon, 1, 1, 0",
    "'failure-statuses: 4xx', 404, '', 1, 0, 0",
    "'failure-statuses: 500', 429, '', 0, 0, 0",
    "'overload-statuses: 420', 420, '', 1, 1, 0",
    "'overload-statuses: \"\"', 429, 1, 1, 0, 0"
  })
  void judgesAStatus(
      String properties, int status, String retryAfter, int failures, int overloads, int millis) {
    wire(properties, (name, builder) -> {});
    lists.whole = List.of(A);
    IntConsumer end =
        retryAfter.isEmpty() ? start(request()) : start(request(), "Retry-After", retryAfter);
    time.advance(Duration.ofMillis(10));
    end.accept(status);

    Stats.Row row = balancer.stats().row("a:80");
    assertThat(row.failures()).isEqualTo(failures);
    assertThat(row.overloads()).isEqualTo(overloads);
    assertThat(row.successes()).isEqualTo(1 - failures);
    assertThat(failures == 1 ? Duration.ZERO : row.latency()).hasMillis(millis);
  }

  @ParameterizedTest
  @ValueSource(strings = {"5", "Fri, 31 Dec 2100 23:59:59 GMT"})
  void aRetryAfterIsHonoured(String retryAfter) {
    lists.whole = List.of(A);
    start(request(), "Retry-After", retryAfter).accept(429);
    lists.whole = List.of(A, B);

    assertThat(picks(4)).containsOnly("b");
    time.advance(Duration.ofSeconds(30));
    assertThat(picks(4)).contains("a");
  }

  @Test
  void aBurstWaitsForRoomUnderAnAdaptiveLimitAndIsThenRefused() {
    wire("", (name, builder) -> builder.adaptiveLimit());
    List<IntConsumer> open = Stream.generate(() -> start(request())).limit(20).toList();
    var refused = chooser.choose(request()).toFuture();
    time.advance(Duration.ofMillis(200));
    assertThatThrownBy(refused::join).hasCauseInstanceOf(NoServerException.class);

    var admitted = chooser.choose(request()).toFuture();
    chooser.choose(request()).subscribe().dispose();
    assertThat(admitted).isNotDone();
    open.forEach(end -> end.accept(200));
    assertThat(admitted.join().hasServer()).isTrue();

    assertThat(balancer.stats().inFlight()).as("for the choice that never became a call").isOne();
    time.advance(Duration.ofSeconds(1));
    assertThat(balancer.stats().inFlight()).isZero();
  }

  @Test
  void choicesMadeTogetherFillEveryServerBeforeAnyIsRefused() {
    wire("policy: pick_first, max-in-flight-per-server: 1", (name, builder) -> {});

    assertThat(picks(3)).containsExactlyInAnyOrder("a", "b", "c");
    assertThatThrownBy(() -> picks(1)).isInstanceOf(NoServerException.class);
    recorder.onStartRequest(request(), new DefaultResponse(A));
    time.advance(Duration.ofSeconds(1));
    assertThat(balancer.stats().inFlight()).isOne();
  }

  @Test
  void aFirstCallThatFailsClosedWaitsForTheFirstProbe() {
    var verdict = new CompletableFuture<Boolean>();
    wire("fail-closed: true", (name, builder) -> builder.health(Probes.of(server -> verdict)));
    var first = chooser.choose(request()).toFuture();
    time.advance(Duration.ofMillis(1));
    assertThat(first).isNotDone();

    verdict.complete(true);
    assertThat(first.join().hasServer()).isTrue();
  }

  @Test
  void theLengthOfAWebSocketIsNotLatency() {
    lists.whole = List.of(A);
    IntConsumer end =
        start(
            request(
                ClientRequest.create(HttpMethod.GET, URI.create("http://orders/"))
                    .header("Upgrade", "WebSocket")));
    time.advance(Duration.ofHours(1));
    end.accept(101);

    assertThat(balancer.stats().successes()).isOne();
    assertThat(balancer.stats().row("a:80").latency()).isZero();
  }

  @Test
  void aCookieIsTheStickyKey() {
    wire("policy: round_robin, key-cookie: session, sticky.idle-time: 1m", (name, builder) -> {});
    ClientRequest.Builder call = ClientRequest.create(HttpMethod.GET, URI.create("http://orders/"));
    var inHeader =
        request(
            ClientRequest.from(call.build())
                .header("Cookie", "y=0", "xsession=1; session=a=b; z=2"));
    var inMap = request(call.cookie("session", "a=b"));
    ServiceInstance pinned = chooser.choose(inHeader).block().getServer();
    assertThat(chooser.choose(inMap).block().getServer()).isSameAs(pinned);

    IntConsumer end = start(inHeader);
    time.advance(Duration.ofMinutes(5));
    assertThat(chooser.choose(inMap).block().getServer())
        .as("while a call is open")
        .isSameAs(pinned);
    end.accept(200);
    time.advance(Duration.ofMinutes(5));
    assertThat(chooser.choose(inMap).block().getServer()).isNotSameAs(pinned);
  }

  @Test
  void anInstanceKeepsItsSchemeAndItsIdDoesNotDependOnIt() {
    lists.whole = List.of(new DefaultServiceInstance(null, "orders", "fe80::1%eth0", 443, true), A);
    picks(1);
    assertThat(balancer.find("[fe80::1%eth0]:443").scheme()).isEqualTo("https");
    assertThat(balancer.find("a:80").scheme()).isEqualTo("http");
  }

  @Test
  void aCallDoesNotReadALargeListThatItHasSeen() {
    var reads = new AtomicInteger();
    List<ServiceInstance> instances =
        IntStream.range(0, 2_000).mapToObj(n -> instance("h" + n, Map.of())).toList();
    lists.whole =
        new AbstractList<>() {
          @Override
          public ServiceInstance get(int index) {
            reads.incrementAndGet();
            return instances.get(index);
          }

          @Override
          public int size() {
            return instances.size();
          }
        };
    picks(1);
    reads.set(0);

    assertThat(picks(1_000)).doesNotHaveDuplicates();
    assertThat(reads.get()).as("it is compared again once a second").isLessThan(100 * 2_000);
  }

  @Test
  void aNewListIsAppliedOnAWorkerOnceForAllTheCallsThatSawIt() {
    var tasks = new ArrayDeque<Runnable>();
    var updates = new AtomicInteger();
    balancer.addListener(
        new Listener() {
          @Override
          public void onPickerChanged() {
            updates.incrementAndGet();
          }
        });
    var sync = new InstanceListSync(balancer, tasks::add);
    List<ServiceInstance> large =
        IntStream.range(0, 100).mapToObj(n -> instance("h" + n, Map.of())).toList();
    var offers = Stream.generate(() -> sync.admit(large, large)).limit(50).toList();
    assertThat(balancer.stats().rows()).isEmpty();
    assertThat(tasks).hasSize(1);

    while (!tasks.isEmpty()) {
      tasks.remove().run();
    }
    assertThat(offers).allMatch(offer -> offer.join().eligible().byId.size() == 100);
    assertThat(updates).hasValue(1);
  }

  @Test
  @Timeout(60)
  void aCallThatIsNeverCompletedEndsOnceItsRequestIsCollected() {
    picks(1);
    var kept = request();
    recorder.onStartRequest(kept, new DefaultResponse(A));
    recorder.onStartRequest(request(), new DefaultResponse(A));
    while (balancer.stats().cancellations() == 0 && !Thread.currentThread().isInterrupted()) {
      System.gc();
      recorder.onStart(kept);
    }
    assertThat(balancer.stats().inFlight()).isOne();
    recorder.onComplete(
        new CompletionContext<>(CompletionContext.Status.SUCCESS, kept, new DefaultResponse(A)));
    assertThat(balancer.stats().successes()).isOne();
  }
}
