package io.fairlead.dns;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetSocketAddress;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import org.xbill.DNS.CNAMERecord;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Message;
import org.xbill.DNS.Name;
import org.xbill.DNS.NameTooLongException;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Record;
import org.xbill.DNS.ResolverConfig;
import org.xbill.DNS.Section;
import org.xbill.DNS.SimpleResolver;
import org.xbill.DNS.Type;

/**
 * Asks name servers for records, during one look-up. Blocking, and not thread-safe.
 *
 * <p>dnsjava sends each message, and repeats a truncated one over TCP. Its own look-up classes are
 * not used, because they hide an answer's additional records and the TTLs of its aliases, and do
 * not move on from a server that answers SERVFAIL.
 */
final class NameServers {
  private static final int ROUNDS = 2;
  private static final int MOST_ALIASES = 8;

  private final List<InetSocketAddress> servers;
  private final List<Name> searchDomains;
  private final int ndots;
  private final DnsSettings settings;

  /**
   * A name server's word on a name.
   *
   * @param records empty if the name has none of the type, or does not exist
   * @param ttlSeconds the least of the records and of the aliases that led to them
   * @param additional what the server sent along, such as the addresses of SRV targets
   */
  record Answer(List<Record> records, boolean exists, long ttlSeconds, List<Record> additional) {}

  NameServers(
      List<InetSocketAddress> servers, List<Name> searchDomains, int ndots, DnsSettings settings) {
    this.servers = new ArrayList<>(servers);
    this.searchDomains = searchDomains;
    this.ndots = ndots;
    this.settings = settings;
  }

  static NameServers of(DnsSettings settings) {
    if (settings.nameServers().isEmpty()) {
      ResolverConfig system = ResolverConfig.getCurrentConfig();
      return new NameServers(system.servers(), system.searchPath(), system.ndots(), settings);
    }
    var servers = new ArrayList<InetSocketAddress>();
    for (Endpoint server : settings.nameServers()) {
      servers.add(new InetSocketAddress(server.host(), server.port()));
    }
    return new NameServers(servers, List.of(), 1, settings);
  }

  /**
   * Returns the full names that {@code host} may stand for, in the order of resolv.conf's rules.
   */
  List<Name> candidates(String host) throws IOException {
    Name name = Name.fromString(host);
    if (name.isAbsolute()) {
      return List.of(name);
    }
    var names = new ArrayList<Name>();
    for (Name domain : searchDomains) {
      try {
        names.add(Name.concatenate(name, domain));
      } catch (NameTooLongException e) {
        // No such name can exist, so there is nothing to ask.
      }
    }
    names.add(name.labels() > ndots ? 0 : names.size(), Name.concatenate(name, Name.root));
    return names;
  }

  /**
   * Returns the records of {@code type} that {@code name}, or the end of its aliases, has.
   *
   * @throws IOException if no server says whether there are any
   */
  Answer ask(Name name, int type) throws IOException {
    Name owner = name;
    Message response = send(owner, type);
    boolean asked = true;
    long ttl = Long.MAX_VALUE;
    for (int aliases = 0; aliases <= MOST_ALIASES; ) {
      List<Record> records = recordsOf(response.getSection(Section.ANSWER), owner, type);
      List<Record> alias = recordsOf(response.getSection(Section.ANSWER), owner, Type.CNAME);
      boolean exists = response.getRcode() != Rcode.NXDOMAIN;
      if (records.isEmpty() && !alias.isEmpty()) {
        owner = ((CNAMERecord) alias.get(0)).getTarget();
        ttl = Math.min(ttl, alias.get(0).getTTL());
        asked = false;
        aliases++;
      } else if (records.isEmpty() && exists && !asked) {
        response = send(owner, type); // a server may give an alias without following it
        asked = true;
      } else {
        ttl = Math.min(ttl, leastTtl(records));
        return new Answer(records, exists, ttl, response.getSection(Section.ADDITIONAL));
      }
    }
    throw new UnknownHostException(name + " leads through more than " + MOST_ALIASES + " aliases");
  }

  static List<Record> recordsOf(List<Record> section, Name owner, int type) {
    return section.stream()
        .filter(record -> record.getType() == type && record.getName().equals(owner))
        .toList();
  }

  static long leastTtl(List<Record> records) {
    return records.stream().mapToLong(Record::getTTL).min().orElse(Long.MAX_VALUE);
  }

  private Message send(Name name, int type) throws IOException {
    var failures = new LinkedHashSet<String>();
    List<InetSocketAddress> worthAsking = List.copyOf(servers);
    // A datagram may be lost, so a server that gave no answer is asked once more.
    for (int round = 0; round < ROUNDS; round++) {
      var silent = new ArrayList<InetSocketAddress>();
      for (InetSocketAddress server : worthAsking) {
        String who = server.getHostString() + ":" + server.getPort();
        try {
          Message response = sendTo(server, name, type);
          if (response.getRcode() == Rcode.NOERROR || response.getRcode() == Rcode.NXDOMAIN) {
            servers.remove(server);
            servers.add(0, server); // so that later questions do not wait for a dead one
            return response;
          }
          failures.add(who + " answered " + Rcode.string(response.getRcode()));
        } catch (IOException e) {
          if (Thread.currentThread().isInterrupted()) {
            throw new InterruptedIOException("The look-up of " + name + " was interrupted");
          }
          failures.add(who + " gave no answer (" + describe(e) + ")");
          silent.add(server);
        }
      }
      worthAsking = silent;
    }
    throw new IOException(
        "Cannot get the %s records of %s: %s"
            .formatted(Type.string(type), name, String.join("; ", failures)));
  }

  private Message sendTo(InetSocketAddress server, Name name, int type) throws IOException {
    if (server.isUnresolved()) {
      throw new UnknownHostException("its own name is unknown");
    }
    var resolver = new SimpleResolver(server);
    resolver.setTimeout(settings.timeout());
    resolver.setTCP(settings.tcp());
    return resolver.send(Message.newQuery(Record.newRecord(name, type, DClass.IN)));
  }

  private static String describe(IOException error) {
    Throwable cause = Objects.requireNonNullElse(error.getCause(), error);
    return cause instanceof TimeoutException || cause instanceof SocketTimeoutException
        ? "timed out"
        : cause.toString();
  }
}
