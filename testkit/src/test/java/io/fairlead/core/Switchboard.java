package io.fairlead.core;

import io.fairlead.ConnectivityState;
import io.fairlead.HealthTracker;
import io.fairlead.Outcome;
import io.fairlead.Server;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Stream;

/** A tracker whose reports a test makes by hand, and which logs what its watches hear. */
final class Switchboard implements HealthTracker {
  final Map<String, Reporter> reporters = new ConcurrentHashMap<>();
  final List<String> heard = new CopyOnWriteArrayList<>();
  private final String name;
  private final boolean advisory;
  private final ConnectivityState initial;

  private Switchboard(String name, boolean advisory, ConnectivityState initial) {
    this.name = name;
    this.advisory = advisory;
    this.initial = initial;
  }

  static Switchboard suspicion() {
    return new Switchboard("suspicion", true, ConnectivityState.READY);
  }

  static Switchboard link(ConnectivityState initial) {
    return new Switchboard("link", false, initial);
  }

  void set(String id, ConnectivityState state) {
    reporters.get(id).report(state, "");
  }

  void fail(String... ids) {
    Stream.of(ids)
        .forEach(
            id -> reporters.get(id).report(ConnectivityState.TRANSIENT_FAILURE, id + " broke"));
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public boolean isAdvisory() {
    return advisory;
  }

  @Override
  public Watch watch(Server server, Reporter reporter) {
    String id = server.id();
    reporters.put(id, reporter);
    heard.add("open " + id);
    reporter.report(initial, "");
    return new Watch() {
      @Override
      public void onCallEnded(Outcome outcome, long latencyNanos) {
        heard.add(outcome + " " + id + " " + latencyNanos);
      }

      @Override
      public void onUpdated(Server updated) {
        heard.add("updated " + id);
      }

      @Override
      public void onRemoved() {
        heard.add("removed " + id);
      }

      @Override
      public void connect() {
        heard.add("connect " + id);
      }

      @Override
      public Object connection() {
        return advisory ? null : "link to " + id;
      }

      @Override
      public void close() {
        heard.add("close " + id);
        reporters.remove(id, reporter);
      }
    };
  }
}
