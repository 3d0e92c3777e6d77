package io.fairlead.redis;

import io.fairlead.support.Stages;
import io.lettuce.core.ScriptOutputType;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Format 1's list of servers, and the two keys that keep it cheap to use.
 *
 * <p>The list is one JSON string, so finding a server in it means parsing all of it. A Redis set
 * would be simpler, but release 0.1.0 and the SRS proxy read and write this list, and know of no
 * other key. So the list stays the truth, and two keys beside it are only a cache:
 *
 * <ul>
 *   <li>The <b>log</b> is a sorted set of the listed keys. A key's score is the number of its last
 *       write, or 0 if no writer has logged one. It tells a writer whether a server is listed, and
 *       a reader which servers have been written since it last looked.
 *   <li>The <b>seal</b> holds a fingerprint of the list and the log as the last script left them.
 *       If that no longer matches, another program has changed the list, and the next writer
 *       rebuilds the log. The fingerprint covers the list's length and its last 4 KB. That is
 *       enough, because removing a server changes the length and every writer adds at the end.
 * </ul>
 *
 * <p>While the seal matches, a beat, a registration and a leave take O(log n) steps. A new server
 * is written over the closing bracket. A server that leaves or expires stays in a long list until a
 * reader prunes many at once, which format 1 allows. Whatever rewrites the list gives the seal a
 * new edition, and readers then start afresh. If the ACL forbids the log's commands, every script
 * falls back to parsing the list.
 *
 * <p>A prune must not remove a server that has just come back. So the script that lists a server
 * also sets a witness key, and the script that prunes spares any server whose witness exists. On
 * one Redis the witness is the server's own key. On a cluster that key lies in another slot, so the
 * witness is an extra key in the list's slot.
 */
final class ServerList {
  static final int CHANGES_PER_PAGE = 1000;

  /**
   * The first three keys of every script are the list, the log and the seal. {@code sealed} returns
   * the edition, or nil if the seal does not match.
   */
  private static final String SEAL =
      """
      local function fingerprint()
        return redis.call('STRLEN', KEYS[1]) .. ' ' .. redis.call('ZCARD', KEYS[2]) .. ' '
          .. redis.sha1hex(redis.call('GETRANGE', KEYS[1], -4096, -1))
      end
      local function sealed()
        local edition, mark = string.match(redis.call('GET', KEYS[3]) or '', '^(%S+) (.*)')
        return mark == fingerprint() and edition or nil
      end
      local function newest()
        return tonumber(redis.call('ZRANGE', KEYS[2], -1, -1, 'WITHSCORES')[2] or 0)
      end
      """;

  /**
   * The first argument of every script that writes is an edition, for use if it rewrites the list.
   * {@code parse} returns nil if the list is unreadable. {@code quickly} returns whether the seal
   * matches and {@code step} has done the job.
   */
  private static final String EDIT =
      SEAL
          + """
          local function seal(edition) redis.call('SET', KEYS[3], edition .. ' ' .. fingerprint()) end
          local function log(keys)
            local number = newest()
            for i, key in ipairs(keys) do redis.call('ZADD', KEYS[2], 'XX', number + i, key) end
          end
          local function quickly(step)
            local ok, done = pcall(function()
              local edition = sealed()
              return edition and step(edition)
            end)
            return ok and done
          end
          local function parse()
            local ok, list = pcall(cjson.decode, redis.pcall('GET', KEYS[1]) or '[]')
            if ok and list == cjson.null then return {} end
            if not ok or type(list) ~= 'table' or (#list == 0 and next(list)) then return nil end
            for _, key in ipairs(list) do
              if type(key) ~= 'string' then return nil end
            end
            return list
          end
          local function rewrite(list, added, gone, written)
            local kept, new = {}, {}
            for _, keys in ipairs({list, added}) do
              for _, key in ipairs(keys) do
                if not new[key] and not gone[key] then new[key], kept[#kept + 1] = true, key end
              end
            end
            redis.call('SET', KEYS[1], #kept == 0 and '[]' or cjson.encode(kept))
            pcall(function()
              for _, key in ipairs(redis.call('ZRANGE', KEYS[2], 0, -1)) do
                if new[key] then new[key] = nil else redis.call('ZREM', KEYS[2], key) end
              end
              for _, key in ipairs(kept) do
                if new[key] then redis.call('ZADD', KEYS[2], 0, key) end
              end
              log(written)
              seal(ARGV[1])
            end)
          end
          """;

  /**
   * Further keys: witnesses. Further arguments: the three parts of each {@link Write}. A server
   * that leaves is unlisted at once only if the list is short. Returns 0 if the list is unreadable.
   */
  private static final String WRITE =
      EDIT
          + """
          local written, gone = {}, {}
          for i = 1, #KEYS - 3 do
            local key, value, life = ARGV[3 * i - 1], ARGV[3 * i], ARGV[3 * i + 1]
            written[i], gone[key] = key, life == '0' or nil
            if gone[key] then redis.call('DEL', KEYS[i + 3])
            else redis.call('SET', KEYS[i + 3], value, 'PX', life) end
          end
          if quickly(function(edition)
            local length, new = redis.call('STRLEN', KEYS[1]), {}
            if next(gone) and length <= 4096 then return false end
            for _, key in ipairs(written) do
              if not gone[key] and redis.call('ZADD', KEYS[2], 'NX', 0, key) == 1 then
                new[#new + 1] = cjson.encode(key)
              end
            end
            log(written)
            if #new > 0 then
              local tail = (length > 2 and ',' or '') .. table.concat(new, ',') .. ']'
              redis.call('SETRANGE', KEYS[1], length - 1, tail)
              seal(edition)
            end
            return true
          end) then return 1 end
          local list = parse()
          if not list then return 0 end
          rewrite(list, written, gone, written)
          return 1
          """;

  /**
   * Further keys: witnesses. Further arguments: the servers' keys, in the same order. Many readers
   * may ask for the same prune, and only the first pays for it.
   */
  private static final String PRUNE =
      EDIT
          + """
          local gone = {}
          for i = 2, #ARGV do
            if redis.call('EXISTS', KEYS[i + 2]) == 0 then gone[ARGV[i]] = true end
          end
          if quickly(function()
            for key in pairs(gone) do
              if redis.call('ZSCORE', KEYS[2], key) then return false end
            end
            return true
          end) then return 1 end
          local list = parse()
          if list and #list > 0 then rewrite(list, {}, gone, {}) end
          return 1
          """;

  /**
   * Further arguments: servers' keys, to join those in the list or to replace an unreadable one.
   */
  private static final String REPAIR =
      EDIT
          + """
          local found = {}
          for i = 2, #ARGV do found[i - 1] = ARGV[i] end
          rewrite(parse() or {}, found, {}, {})
          return 1
          """;

  /** Arguments: a write's number, and a count. Returns the parts of {@link Changes}, or nothing. */
  private static final String CHANGES =
      SEAL
          + """
          local ok, answer = pcall(function()
            return {sealed() or fingerprint(), newest(),
              redis.call('ZRANGE', KEYS[2], '(' .. ARGV[1], '+inf', 'BYSCORE', 'LIMIT', 0, ARGV[2], 'WITHSCORES')}
          end)
          return ok and answer or {}
          """;

  private final RedisConnection link;
  private final KeySpace keys;
  private final WriteBatcher<Write, Boolean> writes;
  private final SharedJob<List<String>> repair = new SharedJob<>(this::rebuild);

  /**
   * A page of the log.
   *
   * @param version changes whenever the list changes in a way that the log does not show. It is
   *     empty if the log cannot be read
   * @param newest the highest number in the log
   * @param writes servers' keys, each with the number of its last write, oldest first
   */
  record Changes(String version, long newest, Map<String, Long> writes) {}

  /** Sets a server's witness to {@code value}, or deletes it if the lifetime is 0. */
  private record Write(String key, String value, long lifetimeMillis) {}

  ServerList(RedisConnection link, KeySpace keys) {
    this.writes = new WriteBatcher<>(link, this::send);
    this.link = link;
    this.keys = keys;
  }

  /** Sets the server's witness to {@code value}, lists the server and logs the write. */
  CompletableFuture<?> add(String key, String value, long lifetimeMillis) {
    return write(new Write(key, value, lifetimeMillis));
  }

  /** Deletes the server's witness and logs the write. */
  CompletableFuture<?> remove(String key) {
    return write(new Write(key, "", 0));
  }

  /** Unlists those of {@code serverKeys} that have no witness. */
  CompletableFuture<?> prune(Collection<String> serverKeys) {
    return edit(PRUNE, serverKeys, serverKeys);
  }

  /** Rebuilds an unreadable list from a scan of the servers' keys, and returns those keys. */
  CompletableFuture<List<String>> repair() {
    return repair.run();
  }

  /**
   * Returns the first page of the writes that came after the one numbered {@code after}. Blocks.
   */
  Changes changesAfter(long after) {
    List<Object> answer =
        Stages.await(
            link.eval(
                CHANGES,
                ScriptOutputType.MULTI,
                ownKeys(),
                Long.toString(after),
                Integer.toString(CHANGES_PER_PAGE)));
    var page = new LinkedHashMap<String, Long>();
    if (answer.isEmpty()) {
      return new Changes("", 0, page);
    }
    List<?> pairs = (List<?>) answer.get(2);
    for (int i = 0; i < pairs.size(); i += 2) {
      page.put((String) pairs.get(i), (long) Double.parseDouble((String) pairs.get(i + 1)));
    }
    return new Changes((String) answer.get(0), (Long) answer.get(1), page);
  }

  String witnessOf(String serverKey) {
    return link.isCluster() ? keys.witnessOf(serverKey) : serverKey;
  }

  private CompletableFuture<?> write(Write write) {
    return writes
        .add(write)
        .thenCompose(listed -> listed ? CompletableFuture.completedFuture(List.of()) : repair());
  }

  private CompletableFuture<Boolean> send(List<Write> batch) {
    var arguments = new ArrayList<String>();
    batch.forEach(it -> Collections.addAll(arguments, it.key, it.value, "" + it.lifetimeMillis));
    return edit(WRITE, batch.stream().map(Write::key).toList(), arguments);
  }

  private List<String> rebuild() {
    var unused =
        link.report("holds an unreadable " + keys.allServers() + ", which is being rebuilt", null);
    var found = new LinkedHashSet<String>();
    KeySpace.scan(link, keys.server(""), found::addAll);
    Stages.await(edit(REPAIR, List.of(), found));
    return List.copyOf(found);
  }

  private CompletableFuture<Boolean> edit(
      String script, Collection<String> witnessed, Collection<String> further) {
    var touched = new ArrayList<>(ownKeys());
    witnessed.forEach(key -> touched.add(witnessOf(key)));
    var arguments =
        new ArrayList<>(List.of(Long.toHexString(ThreadLocalRandom.current().nextLong())));
    arguments.addAll(further);
    return link.eval(script, ScriptOutputType.BOOLEAN, touched, arguments.toArray(String[]::new));
  }

  private List<String> ownKeys() {
    return List.of(keys.allServers(), keys.writeLog(), keys.seal());
  }
}
