package io.fairlead.health;

import io.fairlead.Endpoint;
import io.fairlead.Server;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.channels.AsynchronousSocketChannel;
import java.nio.channels.CompletionHandler;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.slf4j.LoggerFactory;

/** Opens a connection and closes it. No thread waits for a server that does not answer. */
enum TcpProbe implements Probe {
  INSTANCE;

  @Override
  public CompletionStage<Boolean> check(Server server) throws IOException {
    Endpoint endpoint = Probes.endpointOf(server);
    var address = new InetSocketAddress(InetAddress.getByName(endpoint.host()), endpoint.port());
    var connected = new CompletableFuture<Boolean>();
    AsynchronousSocketChannel channel = AsynchronousSocketChannel.open();
    Futures.whenDone(connected, (result, error) -> close(channel));
    try {
      channel.connect(address, connected, new Completer());
    } catch (RuntimeException e) {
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
