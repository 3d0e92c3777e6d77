package io.fairlead.picker;

import static java.util.Objects.requireNonNull;

import io.fairlead.Policy;
import io.fairlead.Server;
import io.fairlead.picker.internal.ConfigScalars;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A value, present or not, in a tree of plain maps, lists, strings, numbers and booleans, as JSON
 * and YAML parsers give. It reads values as people write them, and its errors say where they are.
 *
 * <pre>{@code
 * int size = config.get("table_size").or(65_537).asInt();
 * Policy child = config.get("child_policy").asPolicy();
 * }</pre>
 *
 * <p>Each {@code as} method throws {@link ConfigException} if the value is missing or of another
 * kind. A null counts as missing. Not thread-safe.
 */
public final class Config {
  /*
   * There is no list of the known fields. Each value remembers the names that it was asked for, and
   * a key that nobody asked for is unknown. So every reader, a user's own included, gets warnings
   * about misspelt fields without declaring anything.
   */

  private static final Logger logger = LoggerFactory.getLogger(Config.class);
  private static final int MOST_WARNINGS = 1000;
  private static final int MOST_WARNINGS_LOGGED = 20;

  final ConfigReading reading;

  private final @Nullable Object value;
  private final @Nullable Config parent;
  private final Object step;
  private final int policyDepth;

  /** The children that have been asked for, by their key as written or their index. */
  private Map<Object, Config> read = Map.of();

  /** The field names that have been asked for. Null unless this is read as an object of fields. */
  private @Nullable List<String> asked;

  private @Nullable Policy policy;

  private Config(
      @Nullable Object value,
      @Nullable Config parent,
      Object step,
      ConfigReading reading,
      int policyDepth) {
    this.value = value;
    this.parent = parent;
    this.step = step;
    this.reading = reading;
    this.policyDepth = policyDepth;
  }

  /** Returns the root of {@code tree}, whose policies {@code registry} knows. */
  public static Config of(Object tree, PolicyRegistry registry) {
    var reading = new ConfigReading(requireNonNull(registry, "registry"));
    return new Config(requireNonNull(tree, "config"), null, "", reading, 0);
  }

  /**
   * Returns the field {@code name} of this object, however it is spelt: letter case, underscores
   * and hyphens are ignored. Every field of a missing object is missing.
   *
   * @throws ConfigException if this is not an object, or has the field twice
   */
  public Config get(String name) {
    noteAsked(name);
    String wanted = canonical(name);
    Config found = null;
    for (Map.Entry<?, ?> field : value == null ? Map.of().entrySet() : fields().entrySet()) {
      String key = String.valueOf(field.getKey());
      if (canonical(key).equals(wanted)) {
        Config child = child(key, field.getValue());
        if (found != null) {
          throw child.error("repeats the field " + Checks.quote(found.step.toString()));
        }
        found = child;
      }
    }
    return found == null ? new Config(null, this, name, reading, policyDepth) : found;
  }

  /**
   * Returns whichever is present of fields that rule each other out, such as two names for one
   * setting, or {@code first} if none is.
   *
   * @throws ConfigException if two are present
   */
  public static Config oneOf(Config first, Config... others) {
    Config found = first;
    for (Config other : others) {
      if (other.isPresent()) {
        if (found.isPresent()) {
          throw other.error("cannot stand beside " + Checks.printable(found.step.toString()));
        }
        found = other;
      }
    }
    return found;
  }

  /** Returns whether there is a value. */
  public boolean isPresent() {
    return value != null;
  }

  /** Returns whether the value is a list. */
  public boolean isList() {
    return value instanceof List;
  }

  /** Returns whether the value is an object, which has fields. */
  public boolean isObject() {
    return value instanceof Map;
  }

  /** Returns this if it is present, and otherwise {@code fallback} in its place. */
  public Config or(Object fallback) {
    return isPresent()
        ? this
        : new Config(requireNonNull(fallback), parent, step, reading, policyDepth);
  }

  /** Returns a string, or the text of a number or a boolean. */
  public String asText() {
    return parse("text", ConfigScalars::toText);
  }

  /** Returns a whole number, which may be written as a string or as {@code 3.0}. */
  public int asInt() {
    return parse("a whole number from -2147483648 to 2147483647", ConfigScalars::toInt);
  }

  /** Returns a finite number, which may be written as a string. */
  public double asDouble() {
    return parse("a number, such as 1.5", ConfigScalars::toDouble);
  }

  /** Returns a boolean, which may be written as a string in any letter case. */
  public boolean asBoolean() {
    return parse("true or false", ConfigScalars::toBoolean);
  }

  /**
   * Returns a duration of up to 100 years, written as {@code 250ms}, {@code 1m30s}, {@code 5
   * minutes} or {@code PT10S}. The units run from {@code ns} to {@code d}.
   */
  public Duration asDuration() {
    return parse(
        "a duration with a unit, such as 10s, 250ms, 1m30s or PT10S, of up to 100 years",
        ConfigScalars::toDuration);
  }

  /** Returns the items of a list. */
  public List<Config> asList() {
    List<?> items = parse("a list", raw -> raw instanceof List<?> list ? list : null);
    var children = new ArrayList<Config>();
    items.forEach(item -> children.add(child(children.size(), item)));
    return Collections.unmodifiableList(children);
  }

  /** Returns the entries of an object whose keys are the user's own, in order and as written. */
  public Map<String, Config> asMap() {
    var children = new LinkedHashMap<String, Config>();
    fields()
        .forEach(
            (key, item) -> children.put(String.valueOf(key), child(String.valueOf(key), item)));
    return Collections.unmodifiableMap(children);
  }

  /** Returns the policy described here, in a form that {@link PolicyRegistry#parse} takes. */
  public Policy asPolicy() {
    policy = reading.registry.create(this);
    return policy;
  }

  /**
   * Returns {@link #asPolicy}, and {@linkplain #warn warns} where it does not fit a fixed list of
   * servers: weights or priorities that it ignores, a zone or a label that no server has, and
   * servers that it can never choose. Nothing is assumed of a policy that is not built in.
   *
   * @param servers each server by the entry that describes it, in order. A warning about a server
   *     is placed at the entry, or at its field {@code weight}, {@code priority} or {@code
   *     metadata}
   */
  public Policy asPolicyOver(Map<Config, ? extends Server> servers) {
    Policy result = asPolicy();
    new PolicyFit(reading, result, servers).check();
    return result;
  }

  /**
   * Returns what {@code reader} makes of this. If it throws {@link IllegalArgumentException}, as a
   * builder does for a value out of range, the error gains this value's path.
   */
  public <T> T map(Function<Config, T> reader) {
    try {
      return reader.apply(this);
    } catch (ConfigException e) {
      throw e;
    } catch (IllegalArgumentException e) {
      throw new ConfigException("", path(), String.valueOf(e.getMessage()), e);
    }
  }

  /**
   * Gives {@code setter} what {@code reader} makes of this, if it is present, so that a missing
   * field keeps a builder's default. Errors of either gain this value's path, as in {@link #map}.
   *
   * <pre>{@code
   * config.get("interval").ifPresent(Config::asDuration, builder::interval);
   * }</pre>
   */
  public <T> void ifPresent(Function<Config, T> reader, Consumer<? super T> setter) {
    if (isPresent()) {
      map(
          field -> {
            setter.accept(reader.apply(field));
            return field;
          });
    }
  }

  /** Returns an error that says {@code problem} of this value, for the caller to throw. */
  public ConfigException error(String problem) {
    return new ConfigException("", path(), problem, null);
  }

  /**
   * Notes that this value is accepted, but has no effect or is probably a slip. The program that
   * reads the config reports it with its other {@link #warnings}.
   *
   * @param problem what is wrong and what to do, in the form that {@link #error} takes
   */
  public void warn(String problem) {
    reading.warn(path(), requireNonNull(problem, "problem"));
  }

  /**
   * Returns the first 1,000 warnings at or below this value: the {@link #unknownFields}, each with
   * the nearest known name, and then what was given to {@link #warn}. Each is an error that a
   * strict reader can throw. Call this when you have read all that you know.
   */
  public List<ConfigException> warnings() {
    return Stream.concat(
            unread().map(field -> field.error(field.whyUnknown())), reading.warningsUnder(path()))
        .limit(MOST_WARNINGS)
        .toList();
  }

  /** Returns the paths of the fields at or below this value that nothing has asked for. */
  public List<String> unknownFields() {
    return unread().map(field -> ConfigException.describe(field.path())).toList();
  }

  /** Logs the {@link #warnings} in one message, and returns the {@link #unknownFields}. */
  public List<String> warnOfUnknownFields() {
    List<ConfigException> warnings = warnings();
    if (!warnings.isEmpty()) {
      logger.warn(
          "The config has {} warning(s): {}",
          warnings.size(),
          warnings.stream().limit(MOST_WARNINGS_LOGGED).map(Throwable::getMessage).toList());
    }
    return unknownFields();
  }

  private Stream<Config> unread() {
    return Stream.concat(
        unreadKeys().map(key -> new Config(null, this, key, reading, policyDepth)),
        read.values().stream().flatMap(Config::unread));
  }

  private Stream<String> unreadKeys() {
    return asked != null && isObject()
        ? fields().keySet().stream().map(String::valueOf).filter(key -> !read.containsKey(key))
        : Stream.empty();
  }

  private String whyUnknown() {
    List<String> known = requireNonNull(requireNonNull(parent).asked);
    return reading.explainUnknown(step.toString(), known);
  }

  /** Returns the policies that were made of this object's fields, the child before any fallback. */
  List<Policy> policies() {
    return Stream.of("child_policy", "fallback_policy")
        .filter(askedNames()::contains)
        .flatMap(name -> Stream.ofNullable(get(name).policy))
        .toList();
  }

  /** Returns how many of the steps from the root to here are {@code name}. */
  long timesWithin(String name) {
    return path().stream()
        .filter(step -> canonical(step.toString()).equals(canonical(name)))
        .count();
  }

  int policyDepth() {
    return policyDepth;
  }

  /** Reads {@code {"name": {...}}} or a bare name, as the name and the policy's fields. */
  Map.Entry<String, Config> asNamedPolicy() {
    if (value instanceof String name) {
      return Map.entry(name, new Config(null, this, name, reading, policyDepth + 1));
    }
    Map<?, ?> choice =
        parse(
            "a policy, such as {\"round_robin\": {}}: an object with exactly one key",
            raw -> raw instanceof Map<?, ?> map && map.size() == 1 ? map : null);
    Map.Entry<?, ?> only = choice.entrySet().iterator().next();
    String name = String.valueOf(only.getKey());
    var fields = new Config(only.getValue(), this, name, reading, policyDepth + 1);
    remember(name, fields);
    return Map.entry(name, fields);
  }

  /** Marks this as a known policy's fields, so that any it does not ask for are reported. */
  Config asFields() {
    askedNames();
    if (isPresent()) {
      fields();
    }
    return this;
  }

  static String canonical(String name) {
    return name.strip().replace("_", "").replace("-", "").toLowerCase(Locale.ROOT);
  }

  private Map<?, ?> fields() {
    return parse("an object", raw -> raw instanceof Map<?, ?> map ? map : null);
  }

  private Config child(Object key, @Nullable Object item) {
    Config child = read.get(key);
    return child == null ? remember(key, new Config(item, this, key, reading, policyDepth)) : child;
  }

  private Config remember(Object key, Config child) {
    if (read.isEmpty()) {
      read = new LinkedHashMap<>(4); // made late, since most values of a large config are scalars
    }
    read.put(key, child);
    return child;
  }

  private void noteAsked(String name) {
    if (!askedNames().contains(name)) {
      askedNames().add(name);
      reading.noteField(name, this);
    }
  }

  private List<String> askedNames() {
    if (asked == null) {
      asked = new ArrayList<>();
    }
    return asked;
  }

  private <T> T parse(String expected, Function<Object, @Nullable T> parser) {
    T parsed = value == null ? null : parser.apply(value);
    if (parsed == null) {
      throw error(
          "expected " + expected + ", but " + ConfigScalars.describe(value) + misspelling());
    }
    return parsed;
  }

  /** Returns the words that point to a key which may have been meant as this missing field. */
  private String misspelling() {
    return value != null || parent == null
        ? ""
        : Spelling.misspelling(step.toString(), parent.unreadKeys().toList());
  }

  List<Object> path() {
    var steps = new ArrayDeque<Object>();
    for (Config at = this; at.parent != null; at = at.parent) {
      steps.addFirst(at.step);
    }
    return List.copyOf(steps);
  }
}
