package io.fairlead.redis;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;

import io.fairlead.HeartbeatStore;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.SetArgs;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Servers in Redis: one expiring key each, and a JSON list of those keys, which only scripts
 * change.
 *
 * <p>A reader prunes the list of servers that have expired, and must not prune one that has just
 * come back. So the script that lists a server also sets a witness key, and the script that prunes
 * spares any whose witness exists. On one server the witness is the server's own key. On a cluster
 * that lies in another slot, so the witness is an extra key in the list's slot.
 *
 * <p>A list that cannot be read is rebuilt from a scan of the servers' keys.
 */
final class RedisHeartbeatStore<S extends Server> implements HeartbeatStore<S> {
  private static final Duration FOREVER = Duration.ofDays(36_500);

  /** Defines {@code list}, which is nil if it is unreadable, and {@code save}. */
  private static final String WITH_LIST =
      """
      local ok, list = pcall(cjson.decode, redis.pcall('GET', KEYS[1]) or '[]')
      if ok and list == cjson.null then list = {} end
      if not ok or type(list) ~= 'table' or (#list == 0 and next(list)) then list = nil end
      for _, key in ipairs(list or {}) do
        if type(key) ~= 'string' then list = nil end
      end
      local function save(keys)
        redis.call('SET', KEYS[1], #keys == 0 and '[]' or cjson.encode(keys))
      end
      """;

  /** Returns the list's keys, after "ok" if it can be read. */
  private static final String LIST =
      WITH_LIST + "if not list then return {} end table.insert(list, 1, 'ok') return list";

  /** Keys: the list and the witness. Arguments: the server's key, the witness's value and life. */
  private static final String ADD =
      WITH_LIST
          + """
          redis.call('SET', KEYS[2], ARGV[2], 'PX', ARGV[3])
          if not list then return 0 end
          for _, key in ipairs(list) do
            if key == ARGV[1] then return 1 end
          end
          table.insert(list, ARGV[1])
          save(list)
          return 1
          """;

  /** Keys: the list, then witnesses. Arguments: the servers' keys, in the same order. */
  private static final String PRUNE =
      WITH_LIST
          + """
          local gone, kept = {}, {}
          for i, key in ipairs(ARGV) do gone[key] = redis.call('EXISTS', KEYS[i + 1]) == 0 end
          for _, key in ipairs(list or {}) do
            if not gone[key] then table.insert(kept, key) end
          end
          if list and #kept < #list then save(kept) end
          return 1
          """;

  /** Arguments: servers' keys, to join those in the list or to replace an unreadable one. */
  private static final String REPAIR =
      WITH_LIST
          + """
          local listed = {}
          list = list or {}
          for _, key in ipairs(list) do listed[key] = true end
          for _, key in ipairs(ARGV) do
            if not listed[key] then table.insert(list, key) end
          end
          save(list)
          return 1
          """;

  /** Returns each key's time to live, and its value; which is empty if it is not text. */
  private static final String READ =
      """
      local found = {}
      for _, key in ipairs(KEYS) do
        local value = redis.pcall('GET', key)
        table.insert(found, redis.call('PTTL', key))
        table.insert(found, type(value) == 'string' and value or '')
      end
      return found
      """;

  private final RedisConnection link;
  private final KeySpace keys;
  private final Codec<S> codec;

  RedisHeartbeatStore(RedisConnection link, KeySpace keys, Codec<S> codec) {
    this.link = link;
    this.keys = keys;
    this.codec = codec;
  }

  @Override
  public CompletableFuture<@Nullable Void> put(S server, Duration lifetime) {
    String key = keys.server(server.id());
    String text = codec.encode(server);
    long millis = StoreFactory.ceilMillis(Checks.positive("lifetime", lifetime));
    boolean apart = link.isCluster();
    CompletableFuture<String> stored =
        apart
            ? link.send(redis -> redis.set(key, text, SetArgs.Builder.px(millis)))
            : completedFuture("OK");
    return stored
        .thenCompose(ok -> edit(ADD, List.of(key), key, apart ? "" : text, Long.toString(millis)))
        .thenCompose(listed -> listed ? completedFuture(List.<String>of()) : repair())
        .thenAccept(done -> {});
  }

  @Override
  public CompletableFuture<@Nullable Void> remove(String id) {
    String key = keys.server(requireNonNull(id, "id"));
    return link.send(redis -> redis.del(witnessOf(key), key))
        .thenCompose(deleted -> prune(List.of(key)))
        .thenAccept(done -> {});
  }

  @Override
  public CompletableFuture<List<Entry<S>>> readAll() {
    return link.<List<String>>eval(LIST, ScriptOutputType.MULTI, List.of(keys.allServers()))
        .thenCompose(
            list -> list.isEmpty() ? repair() : completedFuture(list.subList(1, list.size())))
        .thenCompose(this::read);
  }

  @SuppressWarnings("FutureReturnValueIgnored") // the next read prunes what this one fails to
  private CompletableFuture<List<Entry<S>>> read(List<String> listed) {
    List<List<String>> batches =
        link.batches(listed.stream().filter(key -> keys.idIn(key) != null).distinct().toList());
    return RedisConnection.forAll(
            batches, batch -> link.<List<Object>>eval(READ, ScriptOutputType.MULTI, batch))
        .thenApply(
            answers -> {
              var entries = new ArrayList<Entry<S>>();
              var expired = new ArrayList<String>();
              for (int b = 0; b < batches.size(); b++) {
                Iterator<Object> answer = answers.get(b).iterator();
                for (String key : batches.get(b)) {
                  long millis = (Long) answer.next();
                  var text = (String) answer.next();
                  if (millis == -2) {
                    expired.add(key);
                  } else {
                    entries.add(entryOf(requireNonNull(keys.idIn(key)), text, millis));
                  }
                }
              }
              if (!expired.isEmpty()) {
                prune(expired);
              }
              return entries;
            });
  }

  private Entry<S> entryOf(String id, String text, long millis) {
    try {
      S server = codec.decode(text);
      if (!server.id().equals(id)) {
        throw new IllegalArgumentException("It holds the server " + Checks.quote(server.id()));
      }
      boolean endless = millis < 0 || millis > FOREVER.toMillis();
      return Entry.of(server, endless ? FOREVER : Duration.ofMillis(millis));
    } catch (RuntimeException e) {
      return Entry.unreadable(id, e);
    }
  }

  private CompletableFuture<Boolean> prune(List<String> serverKeys) {
    return edit(PRUNE, serverKeys, serverKeys.toArray(String[]::new));
  }

  /** Rebuilds the list, and returns the servers' keys. */
  private CompletableFuture<List<String>> repair() {
    var unused =
        link.report("holds an unreadable " + keys.allServers() + ", which is being rebuilt", null);
    return CompletableFuture.supplyAsync(
        () -> {
          var found = new LinkedHashSet<String>();
          KeySpace.scan(link, keys.server(""), found::addAll);
          Stages.await(edit(REPAIR, List.of(), found.toArray(String[]::new)));
          return List.copyOf(found);
        },
        Time.system()::offload);
  }

  private CompletableFuture<Boolean> edit(
      String script, List<String> witnessed, String... arguments) {
    List<String> touched =
        Stream.concat(Stream.of(keys.allServers()), witnessed.stream().map(this::witnessOf))
            .toList();
    return link.eval(script, ScriptOutputType.BOOLEAN, touched, arguments);
  }

  private String witnessOf(String serverKey) {
    return link.isCluster() ? keys.witnessOf(serverKey) : serverKey;
  }

  @Override
  public String toString() {
    return "HeartbeatStore[" + link + "]";
  }
}
