package io.fairlead.health;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.AsynchronousSocketChannel;
import java.nio.channels.CompletionHandler;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.LoggerFactory;

/** Opens a connection and closes it. No thread waits for a server that does not answer. */
enum TcpProbe implements Probe {
  INSTANCE;

  @Override
  public CompletionStage<Boolean> check(Server server) throws IOException {
    return check(server, DnsSource.SYSTEM_RESOLVER);
  }

  /** Tries all addresses at once, or one that never answers would use up the check's time. */
  CompletableFuture<Boolean> check(Server server, DnsSource.Resolver resolver) throws IOException {
    Endpoint endpoint = Probes.endpointOf(server);
    List<InetAddress> addresses = resolver.resolve(endpoint.host());
    var passed = new CompletableFuture<Boolean>();
    var unfailed = new AtomicInteger(addresses.size());
    for (InetAddress address : addresses) {
      CompletableFuture<Boolean> connected =
          connect(new InetSocketAddress(address, endpoint.port()));
      Futures.whenDone(passed, (result, error) -> connected.cancel(false));
      Futures.whenDone(
          connected,
          (result, error) -> {
            if (error == null || unfailed.decrementAndGet() == 0) {
              Futures.complete(passed, result, error);
            }
          });
    }
    return passed;
  }

  private static CompletableFuture<Boolean> connect(InetSocketAddress address) {
    var connected = new CompletableFuture<Boolean>();
    try {
      AsynchronousSocketChannel channel = AsynchronousSocketChannel.open();
      Futures.whenDone(connected, (result, error) -> close(channel));
      channel.connect(address, connected, new Completer());
    } catch (IOException | RuntimeException e) {
      connected.completeExceptionally(e);
    }
    return connected;
  }

  @Override
  public String toString() {
    return "tcp";
  }

  private static void close(AsynchronousSocketChannel channel) {
    try {
      channel.close();
    } catch (IOException e) {
      LoggerFactory.getLogger(Probes.class).debug("Could not close a probe's socket", e);
    }
  }

  private static final class Completer
      implements CompletionHandler<Void, CompletableFuture<Boolean>> {
    @Override
    public void completed(Void unused, CompletableFuture<Boolean> connected) {
      connected.complete(true);
    }

    @Override
    public void failed(Throwable error, CompletableFuture<Boolean> connected) {
      connected.completeExceptionally(error);
    }
  }
}
