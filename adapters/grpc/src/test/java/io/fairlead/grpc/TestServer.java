package io.fairlead.grpc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.Attributes;
import io.grpc.EquivalentAddressGroup;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.MethodDescriptor.MethodType;
import io.grpc.Server;
import io.grpc.ServerInterceptor;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServerTransportFilter;
import io.grpc.Status;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.ServerCalls;
import io.grpc.stub.StreamObserver;
import io.grpc.util.MutableHandlerRegistry;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** A real gRPC server on a loopback port, which answers with its own name. */
final class TestServer implements AutoCloseable {
  static final MethodDescriptor<String, String> UNARY = method(MethodType.UNARY, "Unary");
  static final MethodDescriptor<String, String> STREAM =
      method(MethodType.BIDI_STREAMING, "Stream");

  private static final Set<Integer> portsTried = ConcurrentHashMap.newKeySet();

  final String name;
  final AtomicInteger calls = new AtomicInteger();
  final AtomicInteger connectionsMade = new AtomicInteger();
  final AtomicInteger connectionsOpen = new AtomicInteger();
  volatile Status status = Status.OK;
  volatile Metadata trailers = new Metadata();
  volatile Duration delay = Duration.ZERO;
  volatile boolean hangs;
  volatile Runnable onCall = () -> {};

  /** The server's other services, such as its health. */
  final MutableHandlerRegistry services = new MutableHandlerRegistry();

  /** Each answers a call that came while the server {@link #hangs}. */
  final Queue<Runnable> unanswered = new ConcurrentLinkedQueue<>();

  private final List<ServerInterceptor> interceptors;
  private final int port = unusedPort();
  private Server server;

  TestServer(String name, ServerInterceptor... interceptors) {
    this.name = name;
    this.interceptors = List.of(interceptors);
    start();
  }

  /**
   * Returns a port that stays this server's while it is closed: no other test gets it, and it is
   * below those that the system hands out.
   */
  private static int unusedPort() {
    for (int i = 0; i < 1_000; i++) {
      int candidate = ThreadLocalRandom.current().nextInt(4_000, 12_000);
      if (portsTried.add(candidate) && isFree(candidate)) {
        return candidate;
      }
    }
    throw new IllegalStateException("Found no free loopback port from 4000 to 11999");
  }

  private static boolean isFree(int candidate) {
    try (var probe = new ServerSocket(candidate, 1, InetAddress.getLoopbackAddress())) {
      return probe.isBound();
    } catch (IOException taken) {
      return false;
    }
  }

  InetSocketAddress address() {
    return new InetSocketAddress(InetAddress.getLoopbackAddress(), port);
  }

  /** Returns the server's address group, with its name as the id. */
  EquivalentAddressGroup group() {
    return group(ServerAttributes.ID, name);
  }

  <T> EquivalentAddressGroup group(Attributes.Key<T> key, T value) {
    return new EquivalentAddressGroup(
        address(), Attributes.newBuilder().set(ServerAttributes.ID, name).set(key, value).build());
  }

  /** Listens, on the same port as before if it has been closed. */
  void start() {
    NettyServerBuilder builder =
        NettyServerBuilder.forAddress(address())
            .directExecutor()
            .fallbackHandlerRegistry(services)
            .addTransportFilter(new ConnectionCounter())
            .addService(
                ServerServiceDefinition.builder("test.Names")
                    .addMethod(UNARY, ServerCalls.asyncUnaryCall((request, reply) -> answer(reply)))
                    .addMethod(STREAM, ServerCalls.asyncBidiStreamingCall(Echo::new))
                    .build());
    interceptors.forEach(builder::intercept);
    try {
      server = builder.build().start();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Stops at once, cutting off calls as a crash would. */
  @Override
  public void close() throws InterruptedException {
    assertThat(server.shutdownNow().awaitTermination(60, TimeUnit.SECONDS)).isTrue();
  }

  private void answer(StreamObserver<String> reply) {
    ((ServerCallStreamObserver<String>) reply).setOnCancelHandler(() -> {});
    onCall.run();
    Status result = status;
    Runnable send =
        () -> {
          if (result.isOk()) {
            reply.onNext(name);
            reply.onCompleted();
          } else {
            var sent = new Metadata();
            sent.merge(trailers);
            reply.onError(result.asException(sent));
          }
        };
    boolean silent = hangs;
    if (silent) {
      unanswered.add(send);
    }
    calls.incrementAndGet();
    if (silent) {
      return;
    } else if (delay.isZero()) {
      send.run();
    } else {
      CompletableFuture.delayedExecutor(delay.toNanos(), TimeUnit.NANOSECONDS, Runnable::run)
          .execute(send);
    }
  }

  private final class Echo implements StreamObserver<String> {
    private final StreamObserver<String> reply;

    Echo(StreamObserver<String> reply) {
      this.reply = reply;
      calls.incrementAndGet();
    }

    @Override
    public void onNext(String message) {
      reply.onNext(name);
    }

    @Override
    public void onError(Throwable cancelled) {}

    @Override
    public void onCompleted() {
      if (status.isOk()) {
        reply.onCompleted();
      } else {
        reply.onError(status.asException());
      }
    }
  }

  private final class ConnectionCounter extends ServerTransportFilter {
    @Override
    public Attributes transportReady(Attributes attributes) {
      connectionsMade.incrementAndGet();
      connectionsOpen.incrementAndGet();
      return attributes;
    }

    @Override
    public void transportTerminated(Attributes attributes) {
      connectionsOpen.decrementAndGet();
    }
  }

  private static MethodDescriptor<String, String> method(MethodType type, String name) {
    var text =
        new MethodDescriptor.Marshaller<String>() {
          @Override
          public InputStream stream(String value) {
            return new ByteArrayInputStream(value.getBytes(UTF_8));
          }

          @Override
          public String parse(InputStream stream) {
            try {
              return new String(stream.readAllBytes(), UTF_8);
            } catch (IOException e) {
              throw new UncheckedIOException(e);
            }
          }
        };
    return MethodDescriptor.newBuilder(text, text)
        .setType(type)
        .setFullMethodName("test.Names/" + name)
        .build();
  }
}
