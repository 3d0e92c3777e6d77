package io.fairlead.spring;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.spring.InstanceListSync.Offer;
import java.util.List;
import java.util.Objects;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import reactor.core.publisher.Mono;

/** One service's balancer, with the settings that a refresh may replace. Thread-safe. */
final class ServiceRouter {
  final String name;
  final Balancer<Endpoint> balancer;
  final Reservations reservations;

  private final List<BalancerCustomizer> customizers;
  private final RequestTranslator requests;
  private final Supplier<ServiceInstanceListSupplier> supplier;
  private final InstanceListSync lists;
  private final Time time;
  private volatile Setup setup;

  /**
   * What calls read of the settings, as one value.
   *
   * @param router the balancer, or the sticky router over it
   * @param limited whether a choice must reserve its lease
   */
  record Setup(ServiceRecipe recipe, Router<Endpoint> router, boolean limited) {}

  ServiceRouter(
      String name,
      ServiceRecipe recipe,
      List<BalancerCustomizer> customizers,
      List<RequestCustomizer> requestCustomizers,
      Supplier<ServiceInstanceListSupplier> supplier,
      Time time) {
    this.name = name;
    this.customizers = customizers;
    this.requests = new RequestTranslator(name, requestCustomizers);
    this.supplier = supplier;
    this.time = time;
    this.balancer = customized(recipe).build();
    this.reservations = new Reservations(time);
    this.lists = new InstanceListSync(balancer, time::offload);
    this.setup = setUp(recipe, routerFor(recipe));
  }

  Setup setup() {
    return setup;
  }

  ServiceInstanceListSupplier supplier() {
    return supplier.get();
  }

  Request requestOf(@Nullable RequestData call) {
    return requests.of(call, setup.recipe);
  }

  /** Brings the pool up to date for a call that Spring has offered these instances. */
  Mono<Offer> admit(List<ServiceInstance> offered) {
    Offer known = lists.ifWhole(offered);
    if (known != null) {
      return Mono.just(known);
    }
    return Mono.defer(() -> supplier().get().next())
        .onErrorComplete() // a supplier need not have a list for no request
        .singleOptional()
        .flatMap(
            whole ->
                Mono.fromFuture(
                    lists.admit(whole.orElse(null), offered), /* suppressCancel= */ true));
  }

  /** Looks the list up without a call. Returns at once. */
  void refreshList() {
    Mono.defer(() -> supplier().get().next()).flatMap(this::admit).onErrorComplete().subscribe();
  }

  /**
   * Starts a call on the instance that was chosen for it.
   *
   * @throws io.fairlead.NoServerException if a limit is reached
   */
  Lease<Endpoint> start(Endpoint server, @Nullable RequestData call) {
    Request request = requestOf(call);
    Lease<Endpoint> reserved = request.isStreaming() ? null : reservations.take(server.id());
    if (reserved != null) {
      return reserved;
    }
    Setup current = setup;
    Lease<Endpoint> lease = current.router.track(server, request);
    if (current.recipe.pins() != null) {
      Pins.holdDuring(lease, current.router, request);
    }
    return lease;
  }

  /**
   * Returns what applies {@code recipe}, and changes nothing until that is run. Calls to this and
   * to what it returns must not overlap.
   *
   * @throws RuntimeException if a customizer throws, or leaves settings that are refused
   */
  @SuppressWarnings("EqualsIncompatibleType") // these builders are equal by value
  Runnable prepare(ServiceRecipe recipe) {
    Setup before = setup;
    Balancer.Builder builder =
        recipe.builder().equals(before.recipe.builder()) ? null : customized(recipe);
    if (builder != null) {
      builder.build(); // only to check it: a balancer with no servers holds nothing
    }
    return () -> {
      if (builder != null) {
        balancer.reconfigure(builder);
      }
      setup =
          setUp(
              recipe,
              Objects.equals(recipe.pins(), before.recipe.pins())
                  ? before.router
                  : routerFor(recipe));
    };
  }

  private Balancer.Builder customized(ServiceRecipe recipe) {
    Balancer.Builder builder = recipe.builder().copy().name(name);
    customizers.forEach(customizer -> customizer.customize(name, builder));
    return builder;
  }

  private Router<Endpoint> routerFor(ServiceRecipe recipe) {
    Pins pins = recipe.pins();
    return pins == null ? balancer : pins.routerOver(balancer, time);
  }

  /** Only the stats show an adaptive limit that a customizer has set. */
  private Setup setUp(ServiceRecipe recipe, Router<Endpoint> router) {
    return new Setup(
        recipe, router, recipe.hasFixedLimit() || balancer.stats().counters().containsKey("limit"));
  }
}
