package io.fairlead.grpc;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.TRANSIENT_FAILURE;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.CallOptions;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthCheckResponse.ServingStatus;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.protobuf.services.HealthStatusManager;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;

/** The service config's {@code healthCheckConfig}, against gRPC's own health service. */
class HealthCheckTest extends ChannelFixture {
  /** Long enough that its length takes two bytes on the wire. */
  private static final String SERVICE = "orders.".repeat(20);

  private static final HealthCheckResponse SERVING =
      HealthCheckResponse.newBuilder().setStatus(ServingStatus.SERVING).build();

  private final BlockingQueue<ServerCallStreamObserver<HealthCheckResponse>> watches =
      new LinkedBlockingQueue<>();

  HealthCheckTest() {
    otherFields = "'healthCheckConfig':{'serviceName':'" + SERVICE + "'},";
  }

  private static HealthStatusManager healthOf(TestServer server, ServingStatus status) {
    var health = new HealthStatusManager();
    health.setStatus(SERVICE, status);
    server.services.addService(health.getHealthService());
    return health;
  }

  /** Gives {@code a} a health service that the test answers for. */
  private void answerByHand() {
    a.services.addService(
        new HealthGrpc.HealthImplBase() {
          @Override
          public void watch(HealthCheckRequest request, StreamObserver<HealthCheckResponse> reply) {
            var watch = (ServerCallStreamObserver<HealthCheckResponse>) reply;
            watch.setOnCancelHandler(() -> {});
            watches.add(watch);
          }
        });
  }

  @Test
  void onlyServingServersGetCallsAndOneWithNoHealthServiceIsServing() {
    HealthStatusManager ofA = healthOf(a, ServingStatus.SERVING);
    HealthStatusManager ofB = healthOf(b, ServingStatus.NOT_SERVING);
    open(ROUND_ROBIN);
    assertThat(tally(6)).containsOnlyKeys("a", "c");
    assertThat(router.stats().row("b").why()).contains("health check", "NOT_SERVING");

    ofB.setStatus(SERVICE, ServingStatus.SERVING);
    awaitState("b", READY);
    ofA.clearStatus(SERVICE);
    awaitState("a", TRANSIENT_FAILURE);
    assertThat(tally(6)).containsOnlyKeys("b", "c");
    assertThat(settled().calls()).as("checks are not calls").isEqualTo(12);
    assertThat(List.of(a, b, c)).allMatch(server -> server.connectionsMade.get() == 1);
  }

  @Test
  void aServerThatIsNotServingIsNoLastResort() throws Exception {
    healthOf(a, ServingStatus.NOT_SERVING);
    open("", a.group());

    assertThat(start(CallOptions.DEFAULT).end().getDescription()).contains("NOT_SERVING");
    assertThat(a.calls).hasValue(0);
  }

  @Test
  void theCheckFollowsTheServiceConfigOnALiveConnection() {
    healthOf(a, ServingStatus.NOT_SERVING);
    String checked = otherFields;
    otherFields = "";
    open("", a.group());
    assertThat(call()).isEqualTo("a");

    for (String next :
        List.of("'healthCheckConfig':{'serviceName':''},", "'healthCheckConfig':{},")) {
      resolver.otherFields = checked;
      resolver.setPolicy(policy(""));
      awaitState("a", TRANSIENT_FAILURE);
      resolver.otherFields = next;
      resolver.setPolicy(policy(""));
      awaitState("a", READY);
    }
    assertThat(a.connectionsMade).hasValue(1);
  }

  @Test
  void callsWaitForTheFirstAnswerAndABrokenCheckIsMadeAgain() throws Exception {
    answerByHand();
    open("'outlierDetection':false", a.group());
    Call first = start(CallOptions.DEFAULT);
    var watch = watches.take();
    assertThat(a.calls).hasValue(0);
    watch.onNext(SERVING);
    assertThat(first.reply()).isEqualTo("a");

    watch.onError(Status.INTERNAL.asException());
    watch = watches.take(); // at once, since it had been answered
    awaitState("a", TRANSIENT_FAILURE);
    watch.onError(Status.INTERNAL.asException());
    await("the back-off", () -> time.pendingTimers() == 1);
    time.advance(Duration.ofMillis(799));
    assertThat(time.pendingTimers()).isOne();
    time.advance(Duration.ofMillis(401));
    watches.take().onNext(SERVING);
    awaitState("a", READY);
  }

  @Test
  void theCheckEndsWhenItsServerIsRemoved() throws Exception {
    answerByHand();
    open("", a.group());
    channel.getState(true);
    var watch = watches.take();

    resolver.setGroups(List.of(b.group()));
    await("the check to be cancelled", watch::isCancelled);
  }

  @Test
  void aRestartedServerIsCheckedAgain() throws Exception {
    HealthStatusManager health = healthOf(a, ServingStatus.SERVING);
    open("", a.group());
    assertThat(call()).isEqualTo("a");
    a.close();
    awaitState("a", TRANSIENT_FAILURE);

    health.setStatus(SERVICE, ServingStatus.NOT_SERVING);
    a.start();
    await(
        "the new verdict",
        () -> {
          channel.resetConnectBackoff();
          return router.stats().row("a").reason().contains("NOT_SERVING");
        });
  }
}
