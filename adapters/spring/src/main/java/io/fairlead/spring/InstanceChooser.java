package io.fairlead.spring;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.spring.InstanceListSync.Offer;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.DefaultResponse;
import org.springframework.cloud.client.loadbalancer.EmptyResponse;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.Response;
import org.springframework.cloud.client.loadbalancer.RetryableRequestContext;
import org.springframework.cloud.loadbalancer.core.ReactorServiceInstanceLoadBalancer;
import org.springframework.cloud.loadbalancer.core.SelectedInstanceCallback;
import org.springframework.cloud.loadbalancer.core.ServiceInstanceListSupplier;
import reactor.core.publisher.Mono;

/**
 * Chooses for one service. A choice may never become a call, so it starts no lease, except under a
 * limit or after a wait: see {@link Reservations}.
 */
final class InstanceChooser implements ReactorServiceInstanceLoadBalancer {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);

  /** The longest wait for servers on their way, such as new ones whose first probe is running. */
  private static final Duration CONNECT_WAIT = Duration.ofSeconds(10);

  private final ServiceRouter service;
  private final AtomicInteger turn = new AtomicInteger();

  InstanceChooser(ServiceRouter service) {
    this.service = service;
  }

  @Override
  @SuppressWarnings("rawtypes") // as Spring declares it
  public Mono<Response<ServiceInstance>> choose(
      org.springframework.cloud.client.loadbalancer.@Nullable Request call) {
    ServiceInstanceListSupplier instances = service.supplier();
    RequestData data = RequestTranslator.dataOf(call);
    CallScope scope = CallScope.of(data);
    return (call == null ? instances.get() : instances.get(call))
        .next()
        .flatMap(
            offered -> {
              Request request = service.requestOf(data);
              return service
                  .admit(offered)
                  .flatMap(
                      offer ->
                          new Choice(offer, data != null).make(request, tried(call, scope, offer)));
            })
        .doOnNext(
            response -> {
              ServiceInstance chosen = response.getServer();
              if (chosen != null && instances instanceof SelectedInstanceCallback callback) {
                callback.selectedServiceInstance(chosen);
              }
            });
  }

  /**
   * Returns the servers that a retry should avoid. Gateway's retries avoid none by themselves. The
   * other clients' avoid only the previous one, and none if the application has turned that off.
   */
  private static Set<String> tried(
      org.springframework.cloud.client.loadbalancer.@Nullable Request<?> call,
      @Nullable CallScope scope,
      Offer offer) {
    if (call == null || scope == null || scope.tried.isEmpty()) {
      return Set.of();
    } else if (call.getContext() instanceof RetryableRequestContext retry) {
      ServiceInstance previous = retry.getPreviousServiceInstance();
      boolean avoided =
          previous != null && !offer.eligible().byId.containsKey(Instances.idOf(previous));
      return avoided ? scope.tried : Set.of();
    }
    // Otherwise a thread's scope is that of another call, inside which this one is made.
    return scope.equals(CallScope.ofThread.get()) ? Set.of() : scope.tried;
  }

  /** One choice among the instances of an offer. */
  private final class Choice {
    private final ServiceRouter.Setup setup = service.setup();
    private final Router<Endpoint> router = setup.router();
    private final Offer offer;
    private final boolean becomesCall;

    Choice(Offer offer, boolean becomesCall) {
      this.offer = offer;
      this.becomesCall = becomesCall;
    }

    Mono<Response<ServiceInstance>> make(Request request, Set<String> tried) {
      // Policies are cheapest and most even with no exclusions, and most lists are not filtered.
      Set<String> eligible = offer.eligible().byId.keySet();
      Request narrowed =
          eligible.size() == offer.view().members().size() ? request : request.among(eligible);
      if (!tried.isEmpty()) {
        Request retry = narrowed;
        for (String id : tried) {
          retry = retry.retrying(() -> id);
        }
        Endpoint untried = router.tryPick(retry);
        if (untried != null && eligible.contains(untried.id())) {
          return admit(untried.id(), retry);
        }
      }
      try {
        String id = router.pick(narrowed).id();
        // Another call may have changed the pool since this one's list arrived.
        return admit(
            eligible.contains(id) ? id : router.pick(request.among(eligible)).id(), narrowed);
      } catch (NoServerException refusal) {
        String id = lastResort();
        if (id != null) {
          return Mono.just(responseOf(id));
        } else if (refusal.reason() == Reason.CONNECTING) {
          return await(narrowed.waitingUpTo(CONNECT_WAIT), /* otherwise= */ null);
        }
        logger.debug("{}", refusal.getMessage());
        return Mono.just(new EmptyResponse());
      }
    }

    private Mono<Response<ServiceInstance>> admit(String id, Request request) {
      if (!setup.limited() || !becomesCall || request.isStreaming()) {
        return Mono.just(responseOf(id));
      }
      Lease<Endpoint> lease = router.tryAcquire(request.preferring(id));
      return lease == null ? await(request, id) : Mono.just(reserve(lease, id));
    }

    /** Waits as any call does: for room under an adaptive limit, and as the request says. */
    private Mono<Response<ServiceInstance>> await(Request request, @Nullable String otherwise) {
      return Mono.create(
          sink -> {
            CompletableFuture<Lease<Endpoint>> waiting =
                router.openAsync(request.withoutRetries(), CompletableFuture::completedFuture);
            sink.onCancel(() -> waiting.cancel(false));
            Stages.whenDone(
                waiting,
                (lease, error) -> {
                  if (lease != null) {
                    sink.success(reserve(lease, otherwise));
                  } else if (error != null
                      && Stages.unwrap(error) instanceof NoServerException refusal
                      && refusal.reason() == Reason.OVERLOADED) {
                    sink.error(refusal);
                  } else {
                    sink.success(responseOf(otherwise));
                  }
                });
          });
    }

    private Response<ServiceInstance> reserve(Lease<Endpoint> lease, @Nullable String otherwise) {
      String id = lease.server().id();
      boolean eligible = offer.eligible().byId.containsKey(id);
      if (eligible && becomesCall) {
        service.reservations.add(lease);
      } else {
        lease.cancel();
      }
      return responseOf(eligible ? id : otherwise);
    }

    private Response<ServiceInstance> responseOf(@Nullable String id) {
      ServiceInstance chosen = id == null ? null : offer.eligible().byId.get(id);
      return chosen == null ? new EmptyResponse() : new DefaultResponse(chosen);
    }

    /**
     * A balancer uses suspected servers only when it has no healthy one. Where a filter leaves just
     * suspected ones, the same must hold of what it leaves. An instance that another thread has
     * just removed is as good: it was listed when this call asked.
     */
    private @Nullable String lastResort() {
      Balancer<Endpoint> balancer = service.balancer;
      if (balancer.state() != READY || offered().anyMatch(id -> balancer.stateOf(id) == READY)) {
        return null; // the balancer has failed open by itself, or it is the policy that refuses
      }
      List<String> ids =
          offered()
              .filter(id -> balancer.failsOpenTo(id) || balancer.stateOf(id) == SHUTDOWN)
              .toList();
      return ids.isEmpty() ? null : ids.get(Math.floorMod(turn.getAndIncrement(), ids.size()));
    }

    private Stream<String> offered() {
      return offer.eligible().byId.keySet().stream()
          .filter(
              id -> {
                Endpoint member = offer.view().members().get(id);
                return member != null && member.weight() > 0;
              });
    }
  }
}
