package io.fairlead.dns;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Flags;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.Section;
import org.xbill.DNS.Type;

/**
 * A name server on loopback UDP. It follows no alias, and sends no record that was not asked for.
 */
final class ScriptedNameServer implements AutoCloseable {
  /** Each question, as in {@code a.test. A}. */
  final List<String> questions = new CopyOnWriteArrayList<>();

  /** The response code for a question, in place of its answer. */
  final Map<String, Integer> failures = new ConcurrentHashMap<>();

  private final DatagramSocket socket;
  private volatile List<Record> records = List.of();

  ScriptedNameServer() {
    try {
      socket = new DatagramSocket(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    var thread = new Thread(this::run);
    thread.setDaemon(true);
    thread.start();
  }

  String address() {
    return "127.0.0.1:" + socket.getLocalPort();
  }

  InetSocketAddress socketAddress() {
    return new InetSocketAddress(InetAddress.getLoopbackAddress(), socket.getLocalPort());
  }

  /** Replaces the records with {@code lines} of name, TTL, type and data, in the zone test. */
  void serve(String... lines) {
    records = Stream.of(lines).map(ScriptedNameServer::parse).toList();
  }

  private static Record parse(String line) {
    String[] parts = line.split(" ", 4);
    try {
      Name zone = Name.fromString("test.");
      return Record.fromString(
          Name.fromString(parts[0], zone),
          Type.value(parts[2]),
          DClass.IN,
          Long.parseLong(parts[1]),
          parts[3],
          zone);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private void run() {
    try {
      while (true) {
        var packet = new DatagramPacket(new byte[512], 512);
        socket.receive(packet);
        packet.setData(answer(new Message(packet.getData())).toWire());
        socket.send(packet);
      }
    } catch (IOException e) {
      socket.close();
    }
  }

  private Message answer(Message query) {
    Record question = query.getQuestion();
    String text = question.getName() + " " + Type.string(question.getType());
    questions.add(text);
    var response = new Message(query.getHeader().getID());
    response.getHeader().setFlag(Flags.QR);
    response.addRecord(question, Section.QUESTION);
    List<Record> owned =
        records.stream().filter(it -> it.getName().equals(question.getName())).toList();
    int code = failures.getOrDefault(text, owned.isEmpty() ? Rcode.NXDOMAIN : Rcode.NOERROR);
    response.getHeader().setRcode(code);
    owned.stream()
        .filter(
            it ->
                code == Rcode.NOERROR
                    && (it.getType() == question.getType() || it.getType() == Type.CNAME))
        .forEach(it -> response.addRecord(it, Section.ANSWER));
    return response;
  }

  @Override
  public void close() {
    socket.close();
  }
}
