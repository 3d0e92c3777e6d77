package io.fairlead.micrometer;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Outcome;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * One router's meters in one registry.
 *
 * <p>Calls and ejections are counted from events, so only gauges cost a look at the stats. Meters
 * are added and removed under this object's lock, which neither a call nor a gauge takes.
 */
final class RouterMeters implements Listener {
  private static final List<ConnectivityState> STATES =
      List.of(
          ConnectivityState.IDLE,
          ConnectivityState.CONNECTING,
          ConnectivityState.READY,
          ConnectivityState.TRANSIENT_FAILURE);

  /** Those of {@link Stats#counters} that are known never to fall. Any other is a gauge. */
  private static final Pattern RISING =
      Pattern.compile(
          "sticky\\.(hits|claims|moves|evictions|detours|errors)|retries(\\.denied)?|hedges(\\.won)?|timeouts|limit\\.refused");

  /** Lets a program's own binding of a router replace the one that a framework has made. */
  private static final Set<RouterMeters> opened =
      Collections.synchronizedSet(Collections.newSetFromMap(new WeakHashMap<>()));

  private final Router<?> router;
  private final MeterRegistry registry;
  private final Tags tags;
  private final boolean perServer;
  private final StatsCache stats;
  private final MeterSet meters;
  private final CallMeters calls;
  private final Map<String, Counter> ejectionsByTracker = new HashMap<>();
  private final Map<String, ServerMeters> servers = new ConcurrentHashMap<>();
  private final Set<String> counterNames = new HashSet<>();
  private boolean closed;

  private record ServerMeters(MeterSet all, CallMeters calls, Counter ejections) {}

  private RouterMeters(
      Router<?> router, MeterRegistry registry, Tags tags, boolean perServer, StatsCache stats) {
    this.router = router;
    this.registry = registry;
    this.tags = tags;
    this.perServer = perServer;
    this.stats = stats;
    meters = new MeterSet(registry, "fairlead.", tags);

    // Micrometer answers a second registration with the first meter, and says nothing.
    List<Meter> before = registry.getMeters();
    if (before.contains(
        meters.gauge("in.flight", "Calls now open", Tags.empty(), () -> stats.get().inFlight))) {
      throw new IllegalStateException(
          "Another router is bound to this registry as "
              + Checks.printable(tags.toString())
              + ": close its RouterMetrics first, or choose another name");
    }
    try {
      calls = new CallMeters(meters);
    } catch (RuntimeException e) {
      meters.removeAll();
      throw e;
    }
  }

  static RouterMeters open(
      Router<?> router, MeterRegistry registry, Tags tags, boolean perServer, StatsCache stats) {
    for (RouterMeters earlier : opened.toArray(new RouterMeters[0])) {
      if (earlier.router.equals(router)
          && earlier.registry.equals(registry)
          && earlier.tags.equals(tags)) {
        earlier.close();
      }
    }
    var binding = new RouterMeters(router, registry, tags, perServer, stats);
    opened.add(binding);
    try {
      binding.start();
    } catch (RuntimeException e) {
      binding.close();
      throw e;
    }
    return binding;
  }

  private synchronized void start() {
    for (ConnectivityState state : STATES) {
      Tags tag = MeterSet.tag("state", state);
      meters.gauge(
          "state",
          "1 for the router's state, and 0 for the others",
          tag,
          () -> router.state() == state ? 1 : 0);
      meters.gauge(
          "servers",
          "Listed servers",
          tag,
          () -> stats.get().serversByState.getOrDefault(state, 0));
    }
    meters.functionCounter(
        "overloads", "Attempts that a server was too busy for", () -> stats.get().overloads);
    ejections("outliers"); // so that a first ejection shows as a rise from 0

    router.addListener(this); // before looking, so that no change is missed
    Stats first = router.stats();
    addCounters(first.counters().keySet());
    // A new config, or a first timeout, can bring a counter that was not there at binding.
    stats.onNewCounters(names -> Time.system().offload(() -> addCounters(names)));
    for (Stats.Row row : first.rows()) {
      follow(row.id());
      if (row.state() == ConnectivityState.TRANSIENT_FAILURE) {
        ejections(row.tracker());
      }
    }
    onStateChanged(router.state());
  }

  private synchronized void addCounters(Set<String> names) {
    names.stream().filter(name -> !closed && counterNames.add(name)).forEach(this::addCounter);
  }

  private void addCounter(String name) {
    String description = "The router's count of " + name;
    if (RISING.matcher(name).matches()) {
      meters.functionCounter(name, description, () -> stats.get().counters.getOrDefault(name, 0L));
    } else {
      meters.gauge(
          name, description, Tags.empty(), () -> stats.get().counters.getOrDefault(name, 0L));
    }
  }

  /** Returns the counter of {@code tracker}, whose meters are registered on first use. */
  private Counter ejections(String tracker) {
    return ejectionsByTracker.computeIfAbsent(
        tracker,
        unused -> {
          Tags tag = Tags.of("tracker", tracker);
          meters.gauge(
              "ejected",
              "Servers that a tracker now holds out",
              tag,
              () -> stats.get().ejectedByTracker.getOrDefault(tracker, 0));
          return meters.counter("ejections", "Times that a tracker has taken a server out", tag);
        });
  }

  /** Gives the server meters if it is listed now. */
  private synchronized void follow(String id) {
    if (perServer && !closed && router.stateOf(id) != ConnectivityState.SHUTDOWN) {
      servers.computeIfAbsent(id, this::register);
    }
  }

  private ServerMeters register(String id) {
    var all = new MeterSet(registry, "fairlead.server.", tags.and("server", id));
    all.gauge(
        "in.flight",
        "Calls now open",
        Tags.empty(),
        () -> stats.get().inFlightById.getOrDefault(id, 0));
    all.gauge(
        "ready",
        "1 if the server is READY, and otherwise 0",
        Tags.empty(),
        () -> router.stateOf(id) == ConnectivityState.READY ? 1 : 0);
    return new ServerMeters(
        all,
        new CallMeters(all),
        all.counter("ejections", "Times that a tracker has taken the server out", Tags.empty()));
  }

  @Override
  public void onServerAdded(Server server) {
    follow(server.id());
  }

  @Override
  public synchronized void onServerRemoved(Server server) {
    // A group says so only when the last child that lists the server lets it go.
    ServerMeters gone = servers.remove(server.id());
    if (gone != null) {
      gone.all.removeAll();
    }
  }

  @Override
  public synchronized void onServerStateChanged(
      Server server, ConnectivityState state, String tracker, String reason) {
    if (state == ConnectivityState.TRANSIENT_FAILURE && !closed) {
      ejections(tracker).increment();
      ServerMeters own = servers.get(server.id());
      if (own != null) {
        own.ejections.increment();
      }
    }
  }

  @Override
  public void onStateChanged(ConnectivityState state) {
    if (state == ConnectivityState.SHUTDOWN) {
      close();
    }
  }

  @Override
  public void onCallEnded(
      Server server, Outcome outcome, long latencyNanos, @Nullable Throwable cause) {
    calls.record(outcome, latencyNanos);
    ServerMeters own = perServer ? servers.get(server.id()) : null;
    if (own != null) {
      own.calls.record(outcome, latencyNanos);
    }
  }

  synchronized void close() {
    closed = true;
    router.removeListener(this);
    servers.values().forEach(server -> server.all.removeAll());
    servers.clear();
    meters.removeAll();
  }
}
