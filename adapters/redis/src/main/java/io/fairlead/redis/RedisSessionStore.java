package io.fairlead.redis;

import io.fairlead.SessionStore;
import io.fairlead.StoreException;
import io.fairlead.support.Stages;
import io.lettuce.core.ScriptOutputType;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Sessions in Redis, the same text under each key. A session's other keys are found from its value,
 * and are renewed or removed only while they still hold that text.
 *
 * <p>On one server a write is one script. On a cluster the keys lie in different slots, so the
 * primary key alone settles a race and the aliases follow; a loser fills in the winner's missing
 * aliases, so that they work for everyone by the time a call returns.
 */
final class RedisSessionStore<V> implements SessionStore<V> {
  // Each script takes the session's text and its idle time.
  private static final String STORE =
      "for _, key in ipairs(KEYS) do redis.call('SET', key, ARGV[1], 'PX', ARGV[2]) end";
  private static final String LOAD_OR_STORE =
      "local found = redis.call('GET', KEYS[1]) if found then return found end " + STORE;
  private static final String FILL_IN =
      "for _, key in ipairs(KEYS) do redis.call('SET', key, ARGV[1], 'PX', ARGV[2], 'NX') end";
  private static final String WHERE_HELD =
      "for _, key in ipairs(KEYS) do if redis.pcall('GET', key) == ARGV[1] then %s end end";
  private static final String RENEW = WHERE_HELD.formatted("redis.call('PEXPIRE', key, ARGV[2])");
  private static final String REMOVE = WHERE_HELD.formatted("redis.call('DEL', key)");

  /** Removes the other keys too, if they are given, in the same step. */
  private static final String REMOVE_IF_HELD =
      "if redis.call('GET', KEYS[1]) ~= ARGV[1] then return end " + REMOVE + " return 'removed'";

  private final RedisConnection link;
  private final KeySpace keys;
  private final Layout<V> layout;
  private final Codec<V> codec;
  private final String idleMillis;

  RedisSessionStore(RedisConnection link, KeySpace keys, Layout<V> layout, Codec<V> codec) {
    this.link = link;
    this.keys = keys;
    this.layout = layout;
    this.codec = codec;
    this.idleMillis = Long.toString(StoreFactory.ceilMillis(layout.idleTime()));
  }

  @Override
  public @Nullable V load(String name, String key) {
    String stored = keys.session(layout.qualify(name, key));
    String text = read(stored);
    return text == null ? null : renew(decode(stored, text));
  }

  @Override
  public V loadOrStore(V session) {
    String text = codec.encode(session);
    List<String> names = namesOf(session);
    String found = runOnFirst(LOAD_OR_STORE, STORE, names, text, /* followIfAnswered= */ false);
    if (found == null) {
      return session;
    }
    Held<V> winner = decode(names.get(0), found);
    if (link.isCluster()) {
      Stages.await(run(FILL_IN, winner.names.subList(1, winner.names.size()), found));
    }
    return renew(winner);
  }

  @Override
  public void store(V session) {
    Stages.await(run(STORE, namesOf(session), codec.encode(session)));
  }

  /** Removes a value that cannot be read from the one key given. */
  @Override
  public boolean remove(String name, String key) {
    String stored = keys.session(layout.qualify(name, key));
    for (String text; (text = read(stored)) != null; ) {
      List<String> names;
      try {
        names = decode(stored, text).names;
      } catch (StoreException unreadable) {
        return Stages.await(link.<Long>send(redis -> redis.del(stored))) > 0;
      }
      if (runOnFirst(REMOVE_IF_HELD, REMOVE, names, text, /* followIfAnswered= */ true) != null) {
        return true;
      }
    }
    return false;
  }

  private @Nullable String read(String stored) {
    return Stages.await(link.send(redis -> redis.get(stored)));
  }

  /** Does not wait, so that a hit is one round trip. */
  @SuppressWarnings("FutureReturnValueIgnored") // the link logs a failure; the next read retries
  private V renew(Held<V> held) {
    run(RENEW, held.names, held.text);
    return held.session;
  }

  /**
   * Lets {@code deciding} run on the first key's batch, and if it took effect, {@code following}.
   */
  private @Nullable String runOnFirst(
      String deciding,
      String following,
      List<String> names,
      String text,
      boolean followIfAnswered) {
    List<String> first = link.batches(names).get(0);
    String answer =
        Stages.await(link.eval(deciding, ScriptOutputType.VALUE, first, text, idleMillis));
    if ((answer != null) == followIfAnswered) {
      Stages.await(
          run(following, names.stream().filter(name -> !first.contains(name)).toList(), text));
    }
    return answer;
  }

  private CompletableFuture<?> run(String script, List<String> names, String text) {
    return RedisConnection.forAll(
        link.batches(names),
        batch -> link.<String>eval(script, ScriptOutputType.VALUE, batch, text, idleMillis));
  }

  private List<String> namesOf(V session) {
    return layout.keysOf(session).stream().map(keys::session).toList();
  }

  private Held<V> decode(String stored, String text) {
    try {
      V session = codec.decode(text);
      return new Held<>(
          session,
          text,
          Stream.concat(Stream.of(stored), namesOf(session).stream()).distinct().toList());
    } catch (RuntimeException e) {
      throw link.report("holds a session of " + layout.names() + " that cannot be read", e);
    }
  }

  @Override
  public String toString() {
    return "SessionStore[" + link + "]";
  }

  /** A stored session, with the key that it was found by first among its {@code names}. */
  private record Held<V>(V session, String text, List<String> names) {}
}
