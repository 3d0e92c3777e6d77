package io.fairlead.testkit;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.net.BindException;
import java.net.ConnectException;
import java.net.InetSocketAddress;
import java.net.Socket;
import org.junit.jupiter.api.Test;

class LoopbackPortTest {
  @Test
  void aStoppedServerKeepsItsPortAndRefusesConnections() throws IOException {
    try (var server = LoopbackServer.start("a")) {
      assertKeepsPort(server.endpoint(), server::close, server::restart);
    }
    try (var socket = LoopbackSocket.start("a")) {
      assertKeepsPort(socket.endpoint(), socket::close, socket::restart);
    }
  }

  private static void assertKeepsPort(Endpoint at, Runnable stop, Runnable restart)
      throws IOException {
    for (int round = 0; round < 2; round++) {
      stop.run();
      stop.run();
      try (var rival = new Socket()) {
        assertThatThrownBy(() -> rival.bind(new InetSocketAddress(at.host(), at.port())))
            .isInstanceOf(BindException.class);
      }
      assertThatThrownBy(() -> new Socket(at.host(), at.port()).close())
          .isInstanceOf(ConnectException.class);
      restart.run();
      new Socket(at.host(), at.port()).close();
    }
  }
}
