package io.fairlead.picker;

import static java.util.Objects.requireNonNull;

import io.fairlead.Policy;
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
  private static final Logger logger = LoggerFactory.getLogger(Config.class);
  private static final int MOST_FIELDS_SHOWN = 20;

  private final @Nullable Object value;
  private final @Nullable Config parent;
  private final Object step;
  private final PolicyRegistry registry;
  private final int policyDepth;

  /** The children that have been asked for, by their key as written or their index. */
  private final Map<Object, Config> read = new LinkedHashMap<>();

  private boolean expectsFields;

  private Config(
      @Nullable Object value,
      @Nullable Config parent,
      Object step,
      PolicyRegistry registry,
      int policyDepth) {
    this.value = value;
    this.parent = parent;
    this.step = step;
    this.registry = registry;
    this.policyDepth = policyDepth;
  }

  /** Returns the root of {@code tree}, whose policies {@code registry} knows. */
  public static Config of(Object tree, PolicyRegistry registry) {
    return new Config(
        requireNonNull(tree, "config"), null, "", requireNonNull(registry, "registry"), 0);
  }

  /**
   * Returns the field {@code name} of this object, however it is spelt: letter case, underscores
   * and hyphens are ignored. Every field of a missing object is missing.
   *
   * @throws ConfigException if this is not an object, or has the field twice
   */
  public Config get(String name) {
    expectsFields = true;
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
    return found == null ? new Config(null, this, name, registry, policyDepth) : found;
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
        : new Config(requireNonNull(fallback), parent, step, registry, policyDepth);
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

  /** Returns a duration of up to 100 years: a number and one of ns, us, ms, s, m, h and d. */
  public Duration asDuration() {
    return parse(
        "a duration with a unit, such as 10s, 0.5s or 250ms, of up to 100 years",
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
    return registry.create(this);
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
   * Logs one warning that names the fields at or below this value that nothing has asked for, and
   * returns their paths. Call it when you have read all that you know.
   */
  public List<String> warnOfUnknownFields() {
    List<String> unknown = unknownFields().map(ConfigException::describe).toList();
    if (!unknown.isEmpty()) {
      logger.warn(
          "Ignoring {} unknown field(s): {}",
          unknown.size(),
          unknown.stream().limit(MOST_FIELDS_SHOWN).toList());
    }
    return unknown;
  }

  private Stream<List<Object>> unknownFields() {
    Stream<List<Object>> here =
        expectsFields && isObject()
            ? fields().keySet().stream()
                .map(String::valueOf)
                .filter(key -> !read.containsKey(key))
                .map(key -> new Config(null, this, key, registry, policyDepth).path())
            : Stream.empty();
    return Stream.concat(here, read.values().stream().flatMap(Config::unknownFields));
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
      return Map.entry(name, new Config(null, this, name, registry, policyDepth + 1));
    }
    Map<?, ?> choice =
        parse(
            "a policy, such as {\"round_robin\": {}}: an object with exactly one key",
            raw -> raw instanceof Map<?, ?> map && map.size() == 1 ? map : null);
    Map.Entry<?, ?> only = choice.entrySet().iterator().next();
    String name = String.valueOf(only.getKey());
    var fields = new Config(only.getValue(), this, name, registry, policyDepth + 1);
    read.put(name, fields);
    return Map.entry(name, fields);
  }

  /** Marks this as a known policy's fields, so that any it does not ask for are reported. */
  Config asFields() {
    expectsFields = true;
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
    return read.computeIfAbsent(key, unused -> new Config(item, this, key, registry, policyDepth));
  }

  private <T> T parse(String expected, Function<Object, @Nullable T> parser) {
    T parsed = value == null ? null : parser.apply(value);
    if (parsed == null) {
      throw error("expected " + expected + ", but " + ConfigScalars.describe(value));
    }
    return parsed;
  }

  private List<Object> path() {
    var steps = new ArrayDeque<Object>();
    for (Config at = this; at.parent != null; at = at.parent) {
      steps.addFirst(at.step);
    }
    return List.copyOf(steps);
  }
}
