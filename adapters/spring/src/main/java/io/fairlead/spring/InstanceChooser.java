package io.fairlead.spring;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;

import io.fairlead.Balancer;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.ObjectProvider;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.DefaultResponse;
import org.springframework.cloud.client.loadbalancer.EmptyResponse;
import org.springframework.cloud.client.loadbalancer.Response;
import org.springframework.cloud.loadbalancer.core.NoopServiceInstanceListSupplier;
import org.springframework.cloud.loadbalancer.core.ReactorServiceInstanceLoadBalancer;
import org.springframework.cloud.loadbalancer.core.SelectedInstanceCallback;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import org.springframework.util.function.SingletonSupplier;
import reactor.core.publisher.Mono;

/** Chooses for one service. It starts no call, since a choice may never become one. */
final class InstanceChooser implements ReactorServiceInstanceLoadBalancer {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  private final Balancer<InstanceServer> balancer;
  private final RequestTranslator requests;
  private final InstanceListSync membership;
  private final AtomicInteger turn = new AtomicInteger();
  private final SingletonSupplier<ServiceInstanceListSupplier> supplier;

  InstanceChooser(
      Balancer<InstanceServer> balancer,
      RequestTranslator requests,
      ObjectProvider<ServiceInstanceListSupplier> suppliers) {
    this.balancer = balancer;
    this.requests = requests;
    this.membership = new InstanceListSync(balancer);
    this.supplier =
        SingletonSupplier.of(() -> suppliers.getIfAvailable(NoopServiceInstanceListSupplier::new));
  }

  @Override
  @SuppressWarnings("rawtypes") // as Spring declares it
  public Mono<Response<ServiceInstance>> choose(
      org.springframework.cloud.client.loadbalancer.@Nullable Request call) {
    ServiceInstanceListSupplier instances = supplier.obtain();
    return (call == null ? instances.get() : instances.get(call))
        .next()
        .flatMap(offered -> chooseAmong(offered, requests.of(call)))
        .doOnNext(
            response -> {
              ServiceInstance chosen = response.getServer();
              if (chosen != null && instances instanceof SelectedInstanceCallback callback) {
                callback.selectedServiceInstance(chosen);
              }
            });
  }

  private Mono<Response<ServiceInstance>> chooseAmong(
      List<ServiceInstance> offered, Request request) {
    InstanceListSync.View view = membership.view();
    if (view.listed() && view.whole().isOf(offered)) {
      return Mono.just(pick(view, view.whole(), request));
    }
    var eligible = new InstanceList(offered);
    return Mono.defer(() -> supplier.obtain().get().next())
        .onErrorComplete() // a supplier need not have a list for no request
        .map(
            whole ->
                view.listed() && view.whole().isOf(whole) ? view.whole() : new InstanceList(whole))
        .defaultIfEmpty(view.whole())
        .map(whole -> pick(membership.admit(whole, eligible), eligible, request));
  }

  private Response<ServiceInstance> pick(
      InstanceListSync.View view, InstanceList eligible, Request request) {
    String id;
    try {
      id = pickAmong(view, eligible.byId.keySet(), request);
    } catch (NoServerException refusal) {
      id = lastResort(view, eligible);
      if (id == null) {
        logger.debug("{}", refusal.getMessage());
      }
    }
    ServiceInstance chosen = id == null ? null : eligible.byId.get(id);
    return chosen == null ? new EmptyResponse() : new DefaultResponse(chosen);
  }

  private String pickAmong(InstanceListSync.View view, Set<String> eligible, Request request) {
    // Policies are cheapest and most even with no exclusions, and most lists are not filtered.
    if (eligible.size() == view.members().size()) {
      String id = balancer.pick(request).id();
      if (eligible.contains(id)) {
        return id;
      }
    }
    return balancer.pick(request.among(eligible)).id();
  }

  /**
   * A balancer uses suspected servers only when it has no healthy one. Where a filter leaves just
   * suspected ones, the same must hold of what it leaves. An instance that another thread has just
   * removed is as good: it was listed when this call asked.
   */
  private @Nullable String lastResort(InstanceListSync.View view, InstanceList eligible) {
    List<String> offered =
        view.members().values().stream()
            .filter(member -> member.weight() > 0 && eligible.byId.containsKey(member.id()))
            .map(InstanceServer::id)
            .toList();
    if (balancer.state() != READY
        || offered.stream().anyMatch(id -> balancer.stateOf(id) == READY)) {
      return null; // the balancer has failed open by itself, or it is the policy that refuses
    }
    List<String> ids =
        offered.stream()
            .filter(id -> balancer.failsOpenTo(id) || balancer.stateOf(id) == SHUTDOWN)
            .toList();
    return ids.isEmpty() ? null : ids.get(Math.floorMod(turn.getAndIncrement(), ids.size()));
  }
}
