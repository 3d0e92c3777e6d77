package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Holds each session under a primary key and any aliases, until it has been idle too long. A read
 * by any of its keys renews them all.
 *
 * <p>Implementations are thread-safe, and may block. A store that cannot answer throws {@link
 * StoreException}. An unknown key name, or a key over 4,096 bytes of UTF-8, is refused with {@link
 * IllegalArgumentException}. Sessions should be immutable: to change one, store it again.
 *
 * @param <V> the type of session
 */
public interface SessionStore<V> {

  /** Returns and renews the session whose key called {@code name} is {@code key}, or null. */
  @Nullable V load(String name, String key);

  /**
   * Returns and renews the session that has the primary key of {@code session}. If there is none,
   * {@linkplain #store stores} and returns {@code session}. Racing callers all get the same one.
   */
  V loadOrStore(V session);

  /**
   * Stores {@code session} under all its keys, taking them from any earlier session. That one can
   * still be read by the keys it has left.
   */
  void store(V session);

  /**
   * Removes the session that {@link #load} would return from all the keys that it still has, and
   * returns whether there was one.
   */
  boolean remove(String name, String key);

  /**
   * How a session's keys are found from the session, and how long it may be idle. Immutable.
   *
   * <pre>{@code
   * Layout<Hls> layout = Layout.of("hls", Hls::url).withAlias("spbhid", Hls::id);
   * }</pre>
   *
   * @param <V> the type of session
   */
  final class Layout<V> {
    // No dash, which ends a store's prefix: "app" and "eu-url" would spell "app-eu" and "url".
    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9_.]{1,64}");

    private final Map<String, Function<? super V, ? extends @Nullable String>> keys;
    private final Duration idleTime;

    private Layout(
        Map<String, Function<? super V, ? extends @Nullable String>> keys, Duration idleTime) {
      this.keys = keys;
      this.idleTime = idleTime;
    }

    /**
     * Returns a layout with the primary key {@code name}, and an idle time of 120 s. A name is 1 to
     * 64 ASCII letters, digits, dots and underscores.
     */
    public static <V> Layout<V> of(String name, Function<? super V, String> key) {
      return new Layout<V>(Map.of(), Duration.ofMinutes(2)).withAlias(name, key);
    }

    /** Returns this layout with one more key, which is null for a session that lacks it. */
    public Layout<V> withAlias(String name, Function<? super V, ? extends @Nullable String> key) {
      if (!NAME.matcher(name).matches() || keys.containsKey(name)) {
        throw new IllegalArgumentException(
            "A key name must be new and match " + NAME + ", but was " + Checks.quote(name));
      }
      var more = new LinkedHashMap<>(keys);
      more.put(name, requireNonNull(key, "key"));
      return new Layout<>(more, idleTime);
    }

    /** Returns this layout with another idle time. */
    public Layout<V> withIdleTime(Duration idleTime) {
      return new Layout<>(keys, Checks.positive("idleTime", idleTime));
    }

    /** Returns how long a session lasts after it was last stored or read. */
    public Duration idleTime() {
      return idleTime;
    }

    /** Returns the names of the keys, the primary first. */
    public List<String> names() {
      return List.copyOf(keys.keySet());
    }

    /** Checks both parts and returns {@code name:key}, which is how a store spells a key. */
    public String qualify(String name, String key) {
      if (!keys.containsKey(name)) {
        throw new IllegalArgumentException(
            "The key name must be one of " + names() + ", but was " + Checks.quote(name));
      }
      return name + ':' + Checks.key(key);
    }

    /** Returns the {@linkplain #qualify qualified} keys of {@code session}, the primary first. */
    public List<String> keysOf(V session) {
      requireNonNull(session, "session");
      var found = new ArrayList<String>(keys.size());
      keys.forEach(
          (name, function) -> {
            String key = function.apply(session);
            if (key != null) {
              found.add(qualify(name, key));
            } else if (found.isEmpty()) {
              throw new IllegalArgumentException("The session's primary key " + name + " is null");
            }
          });
      return List.copyOf(found);
    }
  }
}
