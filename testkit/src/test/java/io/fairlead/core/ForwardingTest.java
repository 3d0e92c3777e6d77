package io.fairlead.core;

import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import io.fairlead.Backoff;
import io.fairlead.Balancer;
import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.ForwardingRouter;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

final class ForwardingTest extends BalancerFixture {
  private final Switchboard link = Switchboard.link(ConnectivityState.IDLE);
  private final Balancer<Endpoint> below = Balancer.builder(FIRST).health(link).time(time).build();
  private final Router<Endpoint> above = new ForwardingRouter<>(below) {};

  @Test
  void forwardsEveryMethodThatARouterCanOverride() {
    assertThat(overridable(ForwardingRouter.class)).containsAll(overridable(Router.class));
  }

  @Test
  void aBlockingCallBacksOffByTheTimeThatItsRouterGives() {
    var own = new FakeTime();
    try (Balancer<Endpoint> retrying =
        Balancer.builder(FIRST).retry(Retry.ofDefaults()).time(time).build()) {
      retrying.update(List.of(server("a"), server("b")));
      Router<Endpoint> timed =
          new ForwardingRouter<>(retrying) {
            @Override
            protected Time routerTime() {
              return own;
            }
          };
      assertThat(
              timed.call(
                  Request.any(), Endpoint::id, FailureRule.<String>exceptionsOr("a"::equals)))
          .isEqualTo("b");
      assertThat(own.nanoTime()).isPositive();
      assertThat(time.nanoTime()).isZero();
    }
  }

  @Test
  void answersAsTheRouterBelowDoes() {
    Endpoint a = server("a");
    assertThat(above.ready()).isFalse();
    var waiting = above.acquireAsync(Request.any(), SECOND);
    below.update(List.of(a));
    link.heard.clear();
    above.connect();
    assertThat(link.heard).containsExactly("connect a");
    assertThat(above.stateOf("a")).isEqualTo(ConnectivityState.IDLE);
    link.set("a", ConnectivityState.READY);

    assertThat(above.ready()).isTrue();
    assertThat(
            List.of(above.pick(), above.tryPick(), above.find("a"), above.find("a", Request.any())))
        .containsOnly(a);
    assertThat(
            List.of(
                waiting.join(), above.acquire(), above.tryAcquire(Request.any()), above.track(a)))
        .extracting(Lease::server)
        .containsOnly(a);
    assertThat(above.stats().inFlight()).isEqualTo(4);
    above.close();
    assertThat(List.of(above.state(), below.state())).containsOnly(ConnectivityState.SHUTDOWN);
  }

  @Test
  void aRefinedRequestHoldsOnEveryPath() {
    Balancer<Endpoint> pool = start(FIRST, "a", "b");
    Endpoint banned = pool.pick();
    Router<Endpoint> router =
        new ForwardingRouter<>(pool) {
          @Override
          protected Request refine(Request request) {
            return request.excluding(banned);
          }
        };
    Request any = Request.any();
    assertThat(
            List.of(
                router.pick(),
                router.tryPick(),
                router.acquire().server(),
                router.tryAcquire(any).server(),
                router.<Endpoint, RuntimeException>call(any.waitingUpTo(SECOND), server -> server),
                router.callAsync(CompletableFuture::completedFuture).join()))
        .extracting(Endpoint::id)
        .containsOnly("b");
    assertThat(router.find("a", any)).isNull();
  }

  @Test
  void itsOwnSettingsLeaveTheRouterBelowAlone() {
    Retry retry = Retry.builder().backoff(Backoff.none()).build();
    Balancer<Endpoint> pool = start(Balancer.builder(FIRST).retry(retry), "a", "b", "c");
    Router<Endpoint> once =
        new ForwardingRouter<>(pool) {
          {
            setRetry(Retry.never());
            assertThatIllegalStateException().isThrownBy(() -> setMaxWaiters(1));
          }
        };
    assertThat(List.of(once, pool, new ForwardingRouter<>(pool) {}))
        .extracting(ForwardingTest::attemptsAtAFailingCall)
        .containsExactly(1, 3, 3);
  }

  private static int attemptsAtAFailingCall(Router<Endpoint> router) {
    var attempts = new AtomicInteger();
    return router.call(
        Request.any(), server -> attempts.incrementAndGet(), (result, error) -> true);
  }

  private static List<String> overridable(Class<?> type) {
    return Stream.of(type.getDeclaredMethods())
        .filter(ForwardingTest::isOverridable)
        .map(method -> method.getName() + Arrays.toString(method.getParameterTypes()))
        .toList();
  }

  private static boolean isOverridable(Method method) {
    return Modifier.isPublic(method.getModifiers()) && !Modifier.isFinal(method.getModifiers());
  }
}
