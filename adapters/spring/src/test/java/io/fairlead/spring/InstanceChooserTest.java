package io.fairlead.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.fairlead.Balancer;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.health.ManualSwitch;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.testkit.FakeTime;
import java.io.IOException;
import java.net.URI;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.beans.factory.support.StaticListableBeanFactory;
import org.springframework.cloud.client.DefaultServiceInstance;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.DefaultRequest;
import org.springframework.cloud.client.loadbalancer.DefaultResponse;
import org.springframework.cloud.client.loadbalancer.EmptyResponse;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.RequestDataContext;
import org.springframework.cloud.loadbalancer.core.SelectedInstanceCallback;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import org.springframework.cloud.loadbalancer.support.LoadBalancerClientFactory;
import org.springframework.core.env.MapPropertySource;
import org.springframework.core.env.StandardEnvironment;
import org.springframework.http.HttpMethod;
import org.springframework.web.reactive.function.client.ClientRequest;
import reactor.core.publisher.Flux;

/** Drives the load balancer and its lifecycle as Spring does, with lists that a test sets. */
class InstanceChooserTest {
  private static final ServiceInstance A = instance("a", Map.of());
  private static final ServiceInstance B = instance("b", Map.of());
  private static final ServiceInstance C = instance("c", Map.of());

  @AutoClose
  final Balancer<InstanceServer> balancer =
      Balancer.builder(Policies.weightedRoundRobin())
          .health(Outliers.ofDefaults())
          .time(new FakeTime())
          .build();

  final Lists lists = new Lists();
  final List<RequestCustomizer> customizers = new ArrayList<>();
  final RequestTranslator requests = new RequestTranslator("orders", "", customizers);
  final CallRecorder recorder = new CallRecorder(balancer, requests);
  final InstanceChooser chooser =
      new InstanceChooser(
          balancer,
          requests,
          new StaticListableBeanFactory(Map.of("lists", lists))
              .getBeanProvider(ServiceInstanceListSupplier.class));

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
    var call = ClientRequest.create(HttpMethod.GET, URI.create("http://orders/b")).build();
    return new DefaultRequest<>(new RequestDataContext(new RequestData(call)));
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

  /** Wires a service as Spring does, ejects A, runs {@code then}, and offers A alone. */
  private ServiceInstance choiceOfOnlyEjectedA(BalancerCustomizer customizer, Runnable then) {
    var environment = new StandardEnvironment();
    environment
        .getPropertySources()
        .addFirst(
            new MapPropertySource(
                "test", Map.of(LoadBalancerClientFactory.PROPERTY_NAME, "orders")));
    var beans = new StaticListableBeanFactory(Map.of("lists", lists, "customizer", customizer));
    var wiring =
        new ServiceConfiguration(
            environment, new ServiceRecipes(environment, PolicyRegistry.ofDefaults()));
    try (Balancer<InstanceServer> wired =
        wiring.fairleadBalancer(beans.getBeanProvider(BalancerCustomizer.class))) {
      InstanceChooser choosing =
          wiring.fairleadLoadBalancer(
              wired, requests, beans.getBeanProvider(ServiceInstanceListSupplier.class));
      lists.filtered = List.of(A);
      assertThat(choosing.choose(request()).block().getServer()).isSameAs(A);
      for (int i = 0; i < 5; i++) {
        wired.acquire(Request.any().preferring("a:80")).failure();
      }
      then.run();
      assertThat(wired.stats().row("a:80").degraded()).isTrue();
      return choosing.choose(request()).block().getServer();
    }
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
