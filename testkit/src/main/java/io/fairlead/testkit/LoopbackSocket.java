package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Time;
import java.io.Closeable;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * A TCP listener on a loopback port, which accepts connections, reads what they send and never
 * answers. A test can stop it and restart it on the same port. For HTTP, see {@link
 * LoopbackServer}. Thread-safe.
 */
public final class LoopbackSocket implements AutoCloseable {
  private static final int BACKLOG = 1024;

  private final String name;
  private final AtomicLong accepted = new AtomicLong();
  private final Set<Socket> open = ConcurrentHashMap.newKeySet();
  private final PortHolder portHolder = new PortHolder();
  private volatile int port;
  private @Nullable Running running;

  private record Running(ServerSocket listener, CompletableFuture<Void> acceptor) {}

  private LoopbackSocket(String name) {
    this.name = requireNonNull(name, "name");
  }

  /** Starts listening on a free port. */
  public static LoopbackSocket start(String name) {
    var socket = new LoopbackSocket(name);
    socket.restart();
    return socket;
  }

  /** Returns the listener's address, with its name as the id. */
  public Endpoint endpoint() {
    return Endpoint.of(InetAddress.getLoopbackAddress().getHostAddress(), port).withId(name);
  }

  /** Returns how many connections have been accepted, over all restarts. */
  public long accepted() {
    return accepted.get();
  }

  /** Returns how many of the {@link #accepted} connections neither side has closed. */
  public int openConnections() {
    return open.size();
  }

  /** Listens on the same port as before, closing any connections that were open. */
  public synchronized void restart() {
    close();
    portHolder.release();
    try {
      var listener = new ServerSocket();
      try {
        listener.setReuseAddress(true);
        listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), BACKLOG);
      } catch (IOException e) {
        listener.close();
        throw e;
      }
      port = listener.getLocalPort();
      running =
          new Running(
              listener, CompletableFuture.runAsync(() -> accept(listener), Time.system()::offload));
    } catch (IOException e) {
      throw new UncheckedIOException("Cannot listen on loopback port " + port, e);
    }
  }

  /**
   * Stops listening and cuts every connection. It keeps its port, which refuses connections, until
   * it is {@linkplain #restart restarted} or collected.
   */
  @Override
  public synchronized void close() {
    if (running != null) {
      shut(running.listener);
      running.acceptor.join(); // the port is not free while a thread is still in accept
      running = null;
      open.forEach(LoopbackSocket::shut);
      open.clear();
      portHolder.hold(port);
    }
  }

  private void accept(ServerSocket listener) {
    try {
      while (true) {
        Socket socket = listener.accept();
        open.add(socket);
        accepted.incrementAndGet();
        Time.system().offload(() -> readToEnd(socket));
      }
    } catch (IOException e) {
      shut(listener);
    }
  }

  private void readToEnd(Socket socket) {
    try (socket) {
      socket.getInputStream().transferTo(OutputStream.nullOutputStream());
    } catch (IOException expected) {
      // A reset is one more way for a connection to end.
    } finally {
      open.remove(socket);
    }
  }

  private static void shut(Closeable socket) {
    try {
      socket.close();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
