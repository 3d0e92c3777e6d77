package io.fairlead.json;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.FailureRule;
import io.fairlead.ForwardingRouter;
import io.fairlead.HealthTracker;
import io.fairlead.Listener;
import io.fairlead.Retry;
import io.fairlead.Router;
import io.fairlead.ServerSource;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.picker.group.BalancerGroup;
import io.fairlead.support.ControlQueue;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A {@link Router} that a JSON or YAML config describes, and that takes a changed config while it
 * runs.
 *
 * <pre>{@code
 * JsonRouter router = JsonRouter.watch(Path.of("routing.json"));
 * String body = router.call(server -> fetch(server));
 * }</pre>
 *
 * <pre>{@code
 * {
 *   "servers": ["10.0.0.1:8080", {"address": "10.0.0.2:8080", "weight": 2}],
 *   "policy": {"least_request": {"choice_count": 3}},
 *   "health": {"outlier_detection": {}, "http_probe": {"path": "/healthz"}},
 *   "retry_policy": {"max_attempts": 3}
 * }
 * }</pre>
 *
 * <p>A config describes a balancer or a tree of groups, and may be a gRPC service config. A lone
 * balancer runs as the child {@code default} of a group, so that it can gain siblings later. A
 * config may be 16 MB, in UTF-8, UTF-16 or UTF-32. YAML needs {@code
 * org.snakeyaml:snakeyaml-engine}, an optional dependency.
 *
 * <p>Thread-safe, and changed by the rules of {@link BalancerGroup}.
 */
public final class JsonRouter extends ForwardingRouter<Endpoint> {
  private final ControlQueue changes = new ControlQueue(() -> {});
  private final ConfigExtensions extensions;
  private final LiveGroup root;
  private volatile List<String> unknownFields;
  private volatile ConfigWarnings warnings;
  private volatile @Nullable ConfigWatch watch;

  private JsonRouter(ConfigExtensions extensions, LiveGroup root, RouterPlanReader.Result config) {
    super(root.group);
    this.extensions = extensions;
    this.root = root;
    this.unknownFields = config.unknownFields();
    this.warnings = config.warnings();
    warnings.logThoseNotIn(ConfigWarnings.NONE);
  }

  /** Returns {@code builder().parse(json)}. */
  public static JsonRouter parse(String json) {
    return builder().parse(json);
  }

  /** Returns {@code builder().read(file)}. */
  public static JsonRouter read(Path file) throws IOException {
    return builder().read(file);
  }

  /** Returns {@code builder().watch(file)}. */
  public static JsonRouter watch(Path file) throws IOException {
    return builder().watch(file);
  }

  /** Returns a builder, for what a config cannot say. */
  public static Builder builder() {
    return new Builder();
  }

  /**
   * Follows {@code json} from now on. Children are matched by id and servers by theirs, and all
   * that is equal keeps its state. A balancer with neither {@code servers} nor {@code source} keeps
   * its list, and any source given to {@link #discover}.
   *
   * @throws JsonConfigException if the config is bad; nothing has changed
   */
  public void apply(String json) {
    apply(ConfigText.of(json));
  }

  /**
   * Follows the config in {@code file} from now on, as {@link #apply(String)} does.
   *
   * @throws IOException if the file cannot be read; nothing has changed
   */
  public void apply(Path file) throws IOException {
    apply(ConfigText.read(file));
  }

  void apply(ConfigText source) {
    RouterPlanReader.Result config = RouterPlanReader.read(source, extensions);
    changes.executeAndWait(
        () -> {
          root.apply(config.root());
          config.warnings().logThoseNotIn(warnings);
          unknownFields = config.unknownFields();
          warnings = config.warnings();
        });
  }

  /**
   * Replaces the list of a balancer, until a config lists its servers.
   *
   * @param servers the new list
   * @param path the ids that lead from the top to the balancer; none for a lone one
   * @throws IllegalArgumentException if the list is invalid, or there is no balancer there
   */
  public void update(Collection<Endpoint> servers, String... path) {
    root.at(path, (parent, id) -> parent.group.update(id, servers));
  }

  /**
   * Takes lists from {@code source} for the balancer at {@code path}, as {@link #update} has it,
   * until a config lists its servers or names a source.
   */
  public void discover(ServerSource<Endpoint> source, String... path) {
    root.at(path, (parent, id) -> parent.discover(id, source));
  }

  /** Returns the paths of the fields that the current config has and that are ignored. */
  public List<String> unknownFields() {
    return unknownFields;
  }

  /**
   * Returns a message for each setting of the current config that has no effect or is probably a
   * slip, in the order of the text, and at most 1,000. Each gives the line, the column, the field
   * and the nearest known name. A warning is also logged when it first appears.
   */
  public List<String> warnings() {
    return warnings.messages();
  }

  /**
   * {@inheritDoc} They are those of a {@link BalancerGroup}. A router that watches a file adds the
   * counters {@code config.applied} and {@code config.refused}, which count edits. While the file
   * is bad or missing, {@link Stats#error} says why.
   */
  @Override
  public Stats stats() {
    ConfigWatch watching = watch;
    return watching == null ? super.stats() : watching.addTo(super.stats());
  }

  @Override
  public void close() {
    ConfigWatch watching = watch;
    if (watching != null) {
      watching.close();
    }
    super.close();
  }

  @Override
  public String toString() {
    return "JsonRouter[" + root.group + "]";
  }

  /**
   * Holds what a program adds to its configs, and builds any number of routers. Not thread-safe.
   */
  public static final class Builder {
    private final Map<String, Function<Config, HealthTracker>> trackers = new TreeMap<>();
    private final List<Consumer<Balancer.Builder>> eachBalancer = new ArrayList<>();
    private final List<Listener> listeners = new ArrayList<>();
    private @Nullable PolicyRegistry policies;
    private @Nullable FailureRule<@Nullable Object> retryIf;
    private @Nullable Time time;
    private @Nullable Long seed;
    private boolean strict;

    private Builder() {}

    /**
     * Refuses any config that has {@linkplain JsonRouter#warnings warnings}, at the start and on
     * each change. The first is thrown as a {@link JsonConfigException}.
     */
    public Builder strict() {
      strict = true;
      return this;
    }

    /** Sets the policies that a config may name: by default {@link PolicyRegistry#ofDefaults}. */
    public Builder policies(PolicyRegistry registry) {
      policies = requireNonNull(registry, "registry");
      return this;
    }

    /**
     * Lets a config ask for a tracker by the field {@code name} under {@code health}. Equal values
     * should give equal trackers, which keep their state when a config is applied.
     */
    public Builder tracker(String name, Function<Config, HealthTracker> reader) {
      trackers.put(requireNonNull(name, "name"), requireNonNull(reader, "reader"));
      return this;
    }

    /** Runs {@code change} on the recipe of each balancer in each config, after earlier changes. */
    public Builder eachBalancer(Consumer<Balancer.Builder> change) {
      eachBalancer.add(requireNonNull(change, "change"));
      return this;
    }

    /**
     * Sets which failures a config's {@code retry_policy} may retry, as {@link
     * Retry.Builder#retryIf} does: by default all.
     */
    public Builder retryIf(FailureRule<@Nullable Object> retryable) {
      retryIf = requireNonNull(retryable, "retryable");
      return this;
    }

    /** Adds a listener. */
    public Builder listener(Listener listener) {
      listeners.add(requireNonNull(listener, "listener"));
      return this;
    }

    /** Sets the clock and timers, which are real by default. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Makes random choices repeatable, for tests. */
    public Builder seed(long seed) {
      this.seed = seed;
      return this;
    }

    /**
     * Returns a running router that follows {@code json}. Its probes, if any, start at once.
     *
     * @throws JsonConfigException if the config is bad
     */
    public JsonRouter parse(String json) {
      return start(ConfigText.of(json));
    }

    /**
     * Returns a running router that follows the config in {@code file}, which it does not watch.
     *
     * @throws JsonConfigException if the config is bad
     * @throws IOException if the file cannot be read
     */
    public JsonRouter read(Path file) throws IOException {
      return start(ConfigText.read(file));
    }

    /**
     * Returns a running router that follows the config in {@code file}, and each later edit of it
     * within about two seconds, until the router is closed. The file may be rewritten, replaced, or
     * reached through a symbolic link that changes.
     *
     * <p>While the file is bad or missing, the last good config serves and {@link JsonRouter#stats}
     * has the error.
     *
     * @throws JsonConfigException if the config is bad now
     * @throws IOException if the file cannot be read now
     */
    public JsonRouter watch(Path file) throws IOException {
      byte[] bytes = ConfigText.bytesOf(file);
      JsonRouter router = start(ConfigText.decode(file, bytes));
      var watch = new ConfigWatch(file, bytes, time == null ? Time.system() : time, router);
      router.watch = watch;
      watch.scheduleReading();
      return router;
    }

    private JsonRouter start(ConfigText source) {
      var extensions =
          new ConfigExtensions(
              policies == null ? PolicyRegistry.ofDefaults() : policies,
              new SourceReader(),
              Map.copyOf(trackers),
              List.copyOf(eachBalancer),
              Optional.ofNullable(retryIf),
              strict);
      RouterPlanReader.Result config = RouterPlanReader.read(source, extensions);
      BalancerGroup.Builder recipe = config.root().recipe();
      listeners.forEach(recipe::listener);
      if (time != null) {
        recipe.time(time);
      }
      if (seed != null) {
        recipe.seed(seed);
      }
      var root = new LiveGroup(config.root());
      root.group.start();
      return new JsonRouter(extensions, root, config);
    }
  }
}
