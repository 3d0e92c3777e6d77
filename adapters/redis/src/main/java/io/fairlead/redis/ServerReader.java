package io.fairlead.redis;

import static java.util.Objects.requireNonNull;

import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Server;
import io.fairlead.support.Stages;
import io.lettuce.core.ScriptOutputType;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads all servers, while asking Redis for few of them. Blocks, and is used by one thread at a
 * time.
 *
 * <p>It keeps a copy of every listed server. Each read fetches the servers that the {@linkplain
 * ServerList log} names, and those that are due to expire. That is exact for writers that log.
 *
 * <p>Release 0.1.0, the SRS proxy and a person at a console do not log. When they add or remove a
 * server the list's version changes, and everything is fetched. A changed value leaves no trace, so
 * each read also fetches two bounded samples, which go round the pool: one of the servers whose
 * last write was not logged, and a smaller one of the rest. A small pool is therefore read whole
 * every time, and a large one costs no more than the samples.
 */
final class ServerReader<S extends Server> {
  private static final int UNLOGGED_PER_READ = 1024;
  private static final int LOGGED_PER_READ = 256;

  /** Other commands on the connection wait behind at most this many keys. */
  private static final int KEYS_AT_ONCE = 256;

  /** Enough for the largest pool, so that writers cannot keep a read from ending. */
  private static final int MOST_PAGES = 200;

  /** Pruning rewrites the list, so it waits until one listed server in this many is gone. */
  private static final int PRUNE_DIVISOR = 16;

  private static final int READS_PER_RETRY = 30;

  /** Returns each key's time to live, and its value, which is empty if it is not text. */
  private static final String READ =
      """
      local found = {}
      for i, key in ipairs(KEYS) do
        local value = redis.pcall('GET', key)
        found[2 * i - 1] = redis.call('PTTL', key)
        found[2 * i] = type(value) == 'string' and value or ''
      end
      return found
      """;

  private final RedisConnection link;
  private final KeySpace keys;
  private final ServerList list;
  private final Codec<S> codec;

  private final Sample unloggedSample = new Sample(/* logged= */ false, UNLOGGED_PER_READ);
  private final Sample loggedSample = new Sample(/* logged= */ true, LOGGED_PER_READ);

  /** In the order of the list. */
  private final List<ServerCopy<S>> copies = new ArrayList<>();

  private Map<String, ServerCopy<S>> byKey = new HashMap<>();

  /** The version of the list that the copies follow, or empty if they must all be fetched. */
  private String version = "";

  private long lastWrite;
  private long fetches;
  private CompletableFuture<?> lastPrune = CompletableFuture.completedFuture(true);

  ServerReader(RedisConnection link, KeySpace keys, ServerList list, Codec<S> codec) {
    this.link = link;
    this.keys = keys;
    this.list = list;
    this.codec = codec;
  }

  List<Entry<S>> readAll() {
    String followed = version;
    version = ""; // if this read fails, Redis may come back with other data
    ServerList.Changes first = list.changesAfter(lastWrite);
    boolean inStep =
        !followed.isEmpty() && followed.equals(first.version()) && first.newest() >= lastWrite;
    if (!inStep && lastWrite != 0) {
      lastWrite = 0;
      first = list.changesAfter(0);
    }
    Map<String, Long> writes = allPagesFrom(first);
    fetch(inStep ? chooseStale(writes.keySet()) : relist(), writes);
    version = first.version();

    long now = System.nanoTime();
    var entries = new ArrayList<Entry<S>>(copies.size());
    var gone = new ArrayList<String>();
    for (ServerCopy<S> copy : copies) {
      if (copy.exists()) {
        entries.add(copy.toEntry(now));
      } else {
        gone.add(copy.key);
      }
    }
    pruneIfWorthIt(gone);
    return Collections.unmodifiableList(entries);
  }

  /** Does not wait. A Redis that refuses the prune has still parsed the list, so it gets a rest. */
  private void pruneIfWorthIt(List<String> gone) {
    boolean resting = lastPrune.isCompletedExceptionally() && fetches % READS_PER_RETRY != 0;
    int enough = copies.size() <= LOGGED_PER_READ ? 1 : copies.size() / PRUNE_DIVISOR;
    if (!resting && gone.size() >= enough) {
      lastPrune = list.prune(gone);
    }
  }

  private Map<String, Long> allPagesFrom(ServerList.Changes first) {
    var writes = new LinkedHashMap<String, Long>();
    ServerList.Changes page = first;
    for (int pages = 1; ; pages++) {
      writes.putAll(page.writes());
      page.writes().values().forEach(number -> lastWrite = number);
      if (page.writes().size() < ServerList.CHANGES_PER_PAGE || pages == MOST_PAGES) {
        return writes;
      }
      page = list.changesAfter(lastWrite);
    }
  }

  /** Makes the copies match the list, and returns all their keys. */
  private Collection<String> relist() {
    List<String> listed = readList();
    Map<String, ServerCopy<S>> old = byKey;
    byKey = new HashMap<>();
    copies.clear();
    listed.forEach(key -> admit(key, old.get(key)));
    return byKey.keySet();
  }

  /** Adds {@code key} if it is a server's and is new, with its {@code old} copy if it has one. */
  private void admit(String key, @Nullable ServerCopy<S> old) {
    String id = keys.idIn(key);
    if (id != null && !byKey.containsKey(key)) {
      ServerCopy<S> copy = old != null ? old : new ServerCopy<>(key, id, codec);
      byKey.put(key, copy);
      copies.add(copy);
    }
  }

  /** Parses the list here, since doing so in Redis would hold up its other clients. */
  private List<String> readList() {
    var found = new HashMap<String, ServerCopy.Fetched>();
    read(List.of(keys.allServers()), found::put);
    ServerCopy.Fetched stored = requireNonNull(found.get(keys.allServers()));
    try {
      Object parsed = stored.exists() ? Json.read(stored.text()) : null;
      if (parsed == null || parsed.equals(Map.of())) {
        return List.of(); // as Go and Lua write an empty list
      } else if (parsed instanceof List<?> items
          && items.stream().allMatch(String.class::isInstance)) {
        return items.stream().map(String.class::cast).toList();
      }
    } catch (IllegalArgumentException unreadable) {
      // The repair logs it.
    }
    return Stages.await(list.repair());
  }

  private Collection<String> chooseStale(Set<String> written) {
    written.forEach(key -> admit(key, null));
    var stale = new HashSet<>(written);
    stale.retainAll(byKey.keySet());
    long now = System.nanoTime();
    for (ServerCopy<S> copy : copies) {
      if (copy.mayHaveExpired(now)) {
        stale.add(copy.key);
      }
    }
    unloggedSample.addTo(stale, copies);
    loggedSample.addTo(stale, copies);
    return stale;
  }

  private void fetch(Collection<String> stale, Map<String, Long> writes) {
    fetches++;
    var overdue = new HashMap<String, ServerCopy<S>>();
    read(
        List.copyOf(stale),
        (key, fetched) -> {
          ServerCopy<S> copy = requireNonNull(byKey.get(key));
          if (link.isCluster() && !fetched.exists() && copy.mayLiveOnByWitness(fetched)) {
            overdue.put(list.witnessOf(key), copy);
          } else {
            copy.update(fetched, writes.getOrDefault(key, 0L));
          }
        });
    // A server whose own shard refuses writes still renews its witness.
    read(
        List.copyOf(overdue.keySet()),
        (key, fetched) -> requireNonNull(overdue.get(key)).updateFromWitness(fetched));
  }

  private void read(List<String> names, BiConsumer<String, ServerCopy.Fetched> consumer) {
    for (int from = 0; from < names.size(); from += KEYS_AT_ONCE) {
      List<List<String>> batches =
          link.batches(names.subList(from, Math.min(names.size(), from + KEYS_AT_ONCE)));
      long sent = System.nanoTime();
      List<List<Object>> answers =
          Stages.await(
              RedisConnection.forAll(
                  batches, batch -> link.<List<Object>>eval(READ, ScriptOutputType.MULTI, batch)));
      long received = System.nanoTime();
      for (int b = 0; b < batches.size(); b++) {
        Iterator<Object> answer = answers.get(b).iterator();
        for (String key : batches.get(b)) {
          long millis = (Long) answer.next();
          consumer.accept(
              key, new ServerCopy.Fetched((String) answer.next(), millis, sent, received));
        }
      }
    }
  }

  /** Goes round the copies of one kind, a few for each read. */
  private static final class Sample {
    private final boolean logged;
    private final int size;
    private int next;

    Sample(boolean logged, int size) {
      this.logged = logged;
      this.size = size;
    }

    void addTo(Set<String> stale, List<? extends ServerCopy<?>> copies) {
      for (int seen = 0, taken = 0; seen < copies.size() && taken < size; seen++) {
        next %= copies.size();
        ServerCopy<?> copy = copies.get(next++);
        if (copy.isLogged() == logged) {
          stale.add(copy.key);
          taken++;
        }
      }
    }
  }
}
