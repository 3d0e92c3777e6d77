package io.fairlead.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.fairlead.Endpoint;
import io.fairlead.Time;
import java.io.BufferedReader;
import java.io.EOFException;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;

/** An HTTP/1.1 server on plain sockets, so that a test decides every byte and every close. */
final class WireServer implements AutoCloseable {
  /** The answers that close the connection, and that leave it open, without a word. */
  static final String HANG_UP = "hang up";

  static final String SILENCE = "";

  record Seen(String method, String target, Map<String, String> headers, String body) {
    @Override
    public String toString() {
      return (method + " " + target + " " + body).strip();
    }
  }

  final Queue<Seen> seen = new ConcurrentLinkedQueue<>();
  final Set<Socket> open = ConcurrentHashMap.newKeySet();
  final AtomicInteger accepted = new AtomicInteger();

  private final String name;
  private volatile Function<Seen, String> script;
  private ServerSocket listener;
  private CompletableFuture<Void> acceptor;
  private Socket portHolder;
  private int port;

  WireServer(String name) {
    this.name = name;
    this.script = request -> answer(200, name);
    start();
  }

  static String answer(int status, String body, String... headerLines) {
    var text = new StringBuilder("HTTP/1.1 " + status + " X\r\n");
    for (String line : headerLines) {
      text.append(line).append("\r\n");
    }
    return text + "Content-Length: " + body.length() + "\r\n\r\n" + body;
  }

  WireServer answering(Function<Seen, String> script) {
    this.script = script;
    return this;
  }

  WireServer answering(int status, String... headerLines) {
    return answering(request -> answer(status, name, headerLines));
  }

  Endpoint endpoint() {
    return Endpoint.of("127.0.0.1", port).withId(name);
  }

  void start() {
    try {
      if (portHolder != null) {
        portHolder.close();
      }
      listener = new ServerSocket(port, 100, InetAddress.getLoopbackAddress());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    port = listener.getLocalPort();
    ServerSocket listening = listener;
    acceptor = CompletableFuture.runAsync(() -> accept(listening), Time.system()::offload);
  }

  /** Stops as a crash would, and keeps the port. */
  void stop() throws IOException {
    close();
    portHolder = new Socket();
    portHolder.setReuseAddress(true);
    portHolder.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), port));
  }

  void closeConnections() throws IOException {
    for (Socket socket : open) {
      try (socket) {
        socket.shutdownOutput(); // close alone waits for the thread that is reading
      } catch (IOException alreadyClosed) {
        // The client was first.
      }
    }
  }

  @Override
  public void close() throws IOException {
    listener.close();
    acceptor.join();
    closeConnections();
    if (portHolder != null) {
      portHolder.close();
    }
  }

  private void accept(ServerSocket listening) {
    try {
      while (true) {
        Socket socket = listening.accept();
        open.add(socket);
        accepted.incrementAndGet();
        Time.system().offload(() -> serve(socket));
      }
    } catch (IOException stopped) {
      // The listener has been closed.
    }
  }

  private void serve(Socket socket) {
    try (socket) {
      socket.setTcpNoDelay(true);
      var in = new BufferedReader(new InputStreamReader(socket.getInputStream(), ISO_8859_1));
      while (true) {
        Seen request = read(in);
        seen.add(request);
        String answer = script.apply(request);
        if (answer.equals(HANG_UP)) {
          return;
        }
        socket.getOutputStream().write(answer.getBytes(ISO_8859_1));
      }
    } catch (IOException closed) {
      // One side has closed the connection.
    } finally {
      open.remove(socket);
    }
  }

  private static Seen read(BufferedReader in) throws IOException {
    String[] start = line(in).split(" ", -1);
    var headers = new TreeMap<String, String>(String.CASE_INSENSITIVE_ORDER);
    for (String line = line(in); !line.isEmpty(); line = line(in)) {
      String[] parts = line.split(": ?", 2);
      headers.put(parts[0], parts[1]);
    }
    var body = new StringBuilder();
    if (headers.containsKey("Transfer-Encoding")) {
      for (int size = -1; size != 0; line(in)) {
        size = Integer.parseInt(line(in), 16);
        copy(in, size, body);
      }
    } else {
      copy(in, Integer.parseInt(headers.getOrDefault("Content-Length", "0")), body);
    }
    return new Seen(start[0], start[1], headers, body.toString());
  }

  private static void copy(BufferedReader in, int count, StringBuilder body) throws IOException {
    for (int i = 0; i < count; i++) {
      int next = in.read();
      if (next < 0) {
        throw new EOFException();
      }
      body.append((char) next);
    }
  }

  private static String line(BufferedReader in) throws IOException {
    String line = in.readLine();
    if (line == null) {
      throw new EOFException();
    }
    return line;
  }
}
