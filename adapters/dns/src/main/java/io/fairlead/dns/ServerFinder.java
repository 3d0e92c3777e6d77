package io.fairlead.dns;

import io.fairlead.Endpoint;
import io.fairlead.Time;
import io.fairlead.health.DnsSource;
import java.io.IOException;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.AAAARecord;
import org.xbill.DNS.ARecord;
import org.xbill.DNS.Address;
import org.xbill.DNS.Name;
import org.xbill.DNS.Record;
import org.xbill.DNS.SRVRecord;
import org.xbill.DNS.Type;

/**
 * Turns records into servers for one subscription. Look-ups block, and may overlap.
 *
 * <p>A list takes several questions, and only some may fail. To fail the whole look-up would let
 * one broken SRV target freeze the pool, and to leave the failed part out would drop good servers.
 * So a question that fails gets its last answer, and the failure is reported beside the list. Only
 * a name server's word that an address is gone removes it.
 */
final class ServerFinder {
  private static final List<Integer> ADDRESS_TYPES = List.of(Type.A, Type.AAAA);
  private static final int LEAST_TOTAL_BESIDE_ZERO = 100;
  private static final long SECONDS_TO_RETRY_A_PART = 5;

  /** After this, the remaining targets keep their last addresses, so that a look-up still ends. */
  private static final Duration MOST_TIME_IN_FAILURES = Duration.ofSeconds(15);

  private final DnsSettings settings;
  private final Supplier<NameServers> nameServers;
  private final Time time;

  private volatile Map<Question, List<Record>> lastAnswers = Map.of();
  private volatile @Nullable IOException lastProblem;

  record Found(List<Endpoint> servers, Duration ttl) {}

  private record Question(Name name, int type) {}

  ServerFinder(DnsSettings settings, Supplier<NameServers> nameServers, Time time) {
    this.settings = settings;
    this.time = time;
    this.nameServers = nameServers;
  }

  /** Returns why part of the latest list may be out of date, if it may. */
  Optional<IOException> lastProblem() {
    return Optional.ofNullable(lastProblem);
  }

  /** Returns one server or more. */
  Found find() throws IOException {
    String host = settings.target().host();
    if (!settings.srv() && (host.contains(":") || Address.isDottedQuad(host))) {
      return new Found(List.of(endpoint(host, settings.target().port())), settings.maxInterval());
    }
    var lookUp = new LookUp(nameServers.get());
    // A failure ends the search, since a later search domain may name a different service.
    for (Name name : lookUp.dns.candidates(host)) {
      List<Endpoint> servers = settings.srv() ? lookUp.srv(name) : lookUp.addresses(name);
      if (!servers.isEmpty() && lookUp.gotRecords) {
        lastAnswers = lookUp.answers;
        lastProblem = lookUp.problem;
        return new Found(servers, Duration.ofSeconds(lookUp.ttlSeconds));
      } else if (lookUp.problem != null) {
        throw lookUp.problem;
      }
    }
    throw new UnknownHostException(
        lookUp.exists
            ? host + " has no " + (settings.srv() ? "SRV" : "A or AAAA") + " record"
            : host + " does not exist (NXDOMAIN)");
  }

  /** The state of one look-up. */
  private final class LookUp {
    final NameServers dns;
    final Map<Question, List<Record>> answers = new HashMap<>();
    long ttlSeconds = Integer.MAX_VALUE;
    boolean exists;

    /** Without this, all the servers came from earlier answers, and the look-up has failed. */
    boolean gotRecords;

    @Nullable IOException problem;

    private long nanosInFailures;
    private @Nullable IOException latestFailure;

    LookUp(NameServers dns) {
      this.dns = dns;
    }

    List<Endpoint> addresses(Name name) {
      return addressesOf(name, List.of()).stream()
          .map(address -> endpoint(address, settings.target().port(), settings.target().host()))
          .distinct()
          .toList();
    }

    List<Endpoint> srv(Name name) throws IOException {
      NameServers.Answer answer = dns.ask(name, Type.SRV);
      exists |= answer.exists();
      if (answer.records().isEmpty()) {
        return List.of();
      }
      gotRecords = true;
      ttlSeconds = Math.min(ttlSeconds, answer.ttlSeconds());
      // The target "." says that the service is not offered. Sorted, so that a rotated answer is
      // the same list, and the best priority wins when two records lead to one address.
      List<SRVRecord> records =
          answer.records().stream()
              .map(SRVRecord.class::cast)
              .filter(record -> !record.getTarget().equals(Name.root) && record.getPort() != 0)
              .sorted()
              .toList();
      Map<Integer, Integer> scales = scalesByPriority(records);
      Map<Name, List<Record>> sentAlong =
          answer.additional().stream().collect(Collectors.groupingBy(Record::getName));
      var servers = new LinkedHashMap<String, Endpoint>();
      for (SRVRecord record : records) {
        Name target = record.getTarget();
        int weight = Math.max(1, record.getWeight() * scales.getOrDefault(record.getPriority(), 1));
        for (InetAddress address : addressesOf(target, sentAlong.getOrDefault(target, List.of()))) {
          Endpoint server =
              endpoint(address, record.getPort(), target.canonicalize().toString(true))
                  .withPriority(record.getPriority())
                  .withWeight(weight);
          servers.putIfAbsent(server.id(), server);
        }
      }
      if (servers.isEmpty() && problem == null) {
        throw new UnknownHostException("No SRV record of " + name + " leads to an address");
      }
      return List.copyOf(servers.values());
    }

    private List<InetAddress> addressesOf(Name name, List<Record> sentAlong) {
      boolean complete = sentAlong.stream().anyMatch(it -> ADDRESS_TYPES.contains(it.getType()));
      var records = new ArrayList<Record>();
      IOException failure = null;
      for (int type : ADDRESS_TYPES) {
        var question = new Question(name, type);
        if (complete) {
          List<Record> given = NameServers.recordsOf(sentAlong, name, type);
          ttlSeconds = Math.min(ttlSeconds, NameServers.leastTtl(given));
          answers.put(question, given);
        } else if (!answers.containsKey(question)) {
          try {
            answers.put(question, ask(question));
          } catch (IOException e) {
            failure = failure == null ? e : failure;
            List<Record> last = lastAnswers.getOrDefault(question, List.of());
            answers.put(question, last);
            if (!last.isEmpty()) {
              note(e);
            }
          }
        }
        records.addAll(answers.getOrDefault(question, List.of()));
      }
      // Some servers refuse every AAAA question. That is no news while the name has other
      // addresses.
      if (failure != null && records.isEmpty()) {
        note(failure);
      }
      return records.stream().sorted().map(ServerFinder::addressIn).toList();
    }

    private List<Record> ask(Question question) throws IOException {
      if (latestFailure != null && nanosInFailures > MOST_TIME_IN_FAILURES.toNanos()) {
        throw latestFailure;
      }
      long start = time.nanoTime();
      try {
        NameServers.Answer answer = dns.ask(question.name, question.type);
        exists |= answer.exists();
        if (!answer.records().isEmpty()) {
          gotRecords = true;
          ttlSeconds = Math.min(ttlSeconds, answer.ttlSeconds());
        }
        return answer.records();
      } catch (IOException e) {
        nanosInFailures += time.nanoTime() - start;
        latestFailure = e;
        throw e;
      }
    }

    private void note(IOException failure) {
      problem = problem == null ? failure : problem;
      ttlSeconds = Math.min(ttlSeconds, SECONDS_TO_RETRY_A_PART);
    }
  }

  /**
   * Returns what to multiply weights by, so that a weight of 0 can count as 1 and still be rare.
   */
  private static Map<Integer, Integer> scalesByPriority(List<SRVRecord> records) {
    Map<Integer, Integer> totals =
        records.stream()
            .collect(Collectors.toMap(SRVRecord::getPriority, SRVRecord::getWeight, Integer::sum));
    var scales = new HashMap<Integer, Integer>();
    for (SRVRecord record : records) {
      if (record.getWeight() == 0) {
        int total = Math.max(1, totals.getOrDefault(record.getPriority(), 0));
        scales.put(record.getPriority(), (LEAST_TOTAL_BESIDE_ZERO + total - 1) / total);
      }
    }
    return scales;
  }

  private static InetAddress addressIn(Record record) {
    return record instanceof ARecord v4 ? v4.getAddress() : ((AAAARecord) record).getAddress();
  }

  private Endpoint endpoint(String address, int port) {
    Endpoint server = Endpoint.of(address, port);
    return settings.scheme().isEmpty()
        ? server
        : Endpoint.of(
            settings.scheme()
                + "://"
                + server.address().replace("%", "%25")
                + settings.target().basePath());
  }

  private Endpoint endpoint(InetAddress address, int port, String name) {
    String relative = name.endsWith(".") ? name.substring(0, name.length() - 1) : name;
    return endpoint(address.getHostAddress(), port)
        .withMetadata(DnsSource.NAME_METADATA_KEY, relative);
  }
}
