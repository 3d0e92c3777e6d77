package io.fairlead.testkit;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the port of a stopped server from being given to another socket, while connections to it
 * are refused. Not thread-safe.
 *
 * <p>The port becomes the near end of an open connection. A socket that is only bound would hold it
 * too, but some systems then let connections to it hang. A holder that is never released lets go
 * when it is collected.
 */
final class PortHolder {
  private @Nullable Socket near;
  private @Nullable Socket far;

  void hold(int port) {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    Socket socket = new Socket();
    near = socket;
    try {
      socket.setReuseAddress(true); // the server's old connections may still be closing
      socket.bind(new InetSocketAddress(loopback, port));
      try (var listener = new ServerSocket(0, 1, loopback)) {
        socket.connect(listener.getLocalSocketAddress());
        far = listener.accept();
      }
    } catch (IOException taken) {
      release(); // stopping must not fail for this, and a restart will report a port that is in use
    }
  }

  void release() {
    try (Socket first = near;
        Socket second = far) {
      near = null;
      far = null;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
