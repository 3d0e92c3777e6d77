package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.testkit.FakeTime;
import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ClientInterceptors;
import io.grpc.EquivalentAddressGroup;
import io.grpc.InsecureChannelCredentials;
import io.grpc.LoadBalancerRegistry;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.MetadataUtils;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/**
 * Three real servers and a real channel. Fairlead's clock stands still, so the first call waits for
 * every server to connect, and an ejection lasts until the test ends it.
 */
@Timeout(120)
abstract class ChannelFixture {
  static final String ROUND_ROBIN = "'childPolicy':[{'round_robin':{}}]";

  private static final AtomicInteger names = new AtomicInteger();

  // gRPC's registry is global, and tests run side by side.
  private final String name = "fairlead" + names.incrementAndGet();

  // Router.stateOf shows a state just before picks follow it, and listeners hear of it just after.
  private final Map<String, ConnectivityState> states = new ConcurrentHashMap<>();

  final FakeTime time = new FakeTime();
  final TestServer a = new TestServer("a");
  final TestServer b = new TestServer("b");
  final TestServer c = new TestServer("c");
  final List<String> observed = new CopyOnWriteArrayList<>();
  final FairleadLoadBalancerProvider.Builder provider =
      FairleadLoadBalancerProvider.builder()
          .name(name)
          .time(time)
          .observer(
              given -> {
                given.router().addListener(new StateRecorder());
                router = given.router();
                observed.add("start " + given.name());
                return () -> observed.add("stop");
              });

  volatile Router<?> router;
  ChannelCredentials credentials = InsecureChannelCredentials.create();
  String otherFields = "";
  TestResolver resolver;
  ManagedChannel channel;
  List<ClientInterceptor> interceptors = List.of();
  private FairleadLoadBalancerProvider registered;

  void open(String fields) {
    open(fields, a.group(), b.group(), c.group());
  }

  void open(String fields, EquivalentAddressGroup... groups) {
    registered = provider.build();
    LoadBalancerRegistry.getDefaultRegistry().register(registered);
    resolver = new TestResolver(policy(fields), otherFields, List.of(groups), credentials);
    channel = resolver.channel;
  }

  String policy(String fields) {
    return "{'" + name + "':{" + fields + "}}";
  }

  @AfterEach
  void closeAll() throws InterruptedException {
    try (a;
        b;
        c) {
      if (registered != null) {
        LoadBalancerRegistry.getDefaultRegistry().deregister(registered);
      }
      if (resolver != null) {
        resolver.close();
      }
    }
    assertThat(time.pendingTimers()).as("timers left").isZero();
  }

  private Channel intercepted() {
    return ClientInterceptors.intercept(channel, interceptors);
  }

  static Metadata headers(String... namesAndValues) {
    var headers = new Metadata();
    for (int i = 0; i < namesAndValues.length; i += 2) {
      headers.put(
          Metadata.Key.of(namesAndValues[i], Metadata.ASCII_STRING_MARSHALLER),
          namesAndValues[i + 1]);
    }
    return headers;
  }

  /** Makes a unary call, and returns the name of the server or else the status code. */
  String call(String... headerNamesAndValues) {
    Metadata headers = headers(headerNamesAndValues);
    Channel sending =
        ClientInterceptors.intercept(
            intercepted(), MetadataUtils.newAttachHeadersInterceptor(headers));
    try {
      return ClientCalls.blockingUnaryCall(sending, TestServer.UNARY, CallOptions.DEFAULT, "");
    } catch (RuntimeException e) {
      return Status.fromThrowable(e).getCode().name();
    }
  }

  Map<String, Long> tally(int calls) {
    return Stream.generate(this::call)
        .limit(calls)
        .collect(Collectors.groupingBy(answer -> answer, Collectors.counting()));
  }

  Call start(CallOptions options) {
    return new Call(TestServer.UNARY, options).send().finish();
  }

  /** Waits until a server has changed to {@code state}, and picks take that into account. */
  void awaitState(String id, ConnectivityState state) {
    await(id + " to be " + state, () -> states.get(id) == state);
  }

  /** Waits for a restarted server, without sitting through gRPC's back-off. */
  void awaitReconnected(TestServer server) {
    await(
        server.name + " to reconnect",
        () -> {
          channel.resetConnectBackoff();
          return states.get(server.name) == ConnectivityState.READY;
        });
  }

  /** Returns the stats once nothing is in flight, which may be just after a caller is told. */
  Stats settled() {
    await("nothing in flight", () -> router.stats().inFlight() == 0);
    return router.stats();
  }

  static void await(String what, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      assertThat(Duration.ofNanos(System.nanoTime() - start))
          .as("waiting for " + what)
          .isLessThan(Duration.ofSeconds(30));
      LockSupport.parkNanos(2_000_000);
    }
  }

  private final class StateRecorder implements Listener {
    @Override
    public void onServerStateChanged(
        Server server, ConnectivityState state, String tracker, String reason) {
      states.put(server.id(), state);
    }

    @Override
    public void onServerRemoved(Server server) {
      states.put(server.id(), ConnectivityState.SHUTDOWN);
    }
  }

  /** A call that a test drives step by step. */
  final class Call extends ClientCall.Listener<String> {
    final CompletableFuture<Status> status = new CompletableFuture<>();
    private final BlockingQueue<String> replies = new LinkedBlockingQueue<>();
    private final ClientCall<String, String> call;

    Call(MethodDescriptor<String, String> method, CallOptions options) {
      this(method, options, new Metadata());
    }

    Call(MethodDescriptor<String, String> method, CallOptions options, Metadata headers) {
      call = intercepted().newCall(method, options);
      call.start(this, headers);
      call.request(Integer.MAX_VALUE);
    }

    Call send() {
      call.sendMessage("");
      return this;
    }

    Call finish() {
      call.halfClose();
      return this;
    }

    void cancel() {
      call.cancel("no longer wanted", null);
    }

    String reply() throws InterruptedException {
      return replies.poll(30, TimeUnit.SECONDS);
    }

    Status end() throws Exception {
      return status.get(30, TimeUnit.SECONDS);
    }

    @Override
    public void onMessage(String message) {
      replies.add(message);
    }

    @Override
    public void onClose(Status closed, Metadata trailers) {
      status.complete(closed);
    }
  }
}
