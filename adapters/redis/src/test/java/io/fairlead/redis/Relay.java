package io.fairlead.redis;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Collections;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import javax.net.ServerSocketFactory;

/** Passes loopback connections on to a port, and can fall silent as a broken network does. */
final class Relay implements AutoCloseable {
  private final Queue<Socket> sockets = new ConcurrentLinkedQueue<>();
  private final Set<Socket> silenced = ConcurrentHashMap.newKeySet();
  private final ExecutorService threads = Executors.newCachedThreadPool();
  private final ServerSocket listener;
  private volatile boolean stalled;

  Relay(ServerSocketFactory factory, int target) throws IOException {
    listener = factory.createServerSocket(0, 50, InetAddress.getLoopbackAddress());
    inBackground(
        () -> {
          while (true) {
            Socket client = listener.accept();
            var server = new Socket(InetAddress.getLoopbackAddress(), target);
            Collections.addAll(sockets, client, server);
            inBackground(() -> pump(client, server));
            inBackground(() -> pump(server, client));
          }
        });
  }

  ServerSocket listener() {
    return listener;
  }

  int port() {
    return listener.getLocalPort();
  }

  /** While stalled, a connection that carries anything goes silent for good, and stays open. */
  void setStalled(boolean stalled) {
    this.stalled = stalled;
  }

  private Void pump(Socket from, Socket to) throws IOException {
    try (from;
        to) {
      var buffer = new byte[8192];
      for (int count; (count = from.getInputStream().read(buffer)) > 0; ) {
        if (stalled) {
          silenced.add(from);
        }
        if (!silenced.contains(from)) {
          to.getOutputStream().write(buffer, 0, count);
        }
      }
      return null;
    }
  }

  private void inBackground(Callable<Void> task) {
    var unused = threads.submit(task); // it ends with an exception when its socket closes
  }

  @Override
  public void close() throws IOException {
    listener.close();
    for (Socket socket : sockets) {
      socket.close();
    }
    threads.shutdown();
  }
}
