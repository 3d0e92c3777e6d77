package io.fairlead.redis;

import io.fairlead.Time;
import io.fairlead.sticky.MemoryStickyIndex;
import io.lettuce.core.ScriptOutputType;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;

/**
 * Keeps processes that disagree on health from tossing a key back and forth.
 *
 * <p>Before a process moves a key it notes, in Redis, the server that the key is leaving. No other
 * process may move the key back there while the note lasts, and the mover renews the note for as
 * long as it uses the key. So the first mover decides. If the new server really dies, the mover
 * sees that on its next call and may undo its own move. If it makes no call, the note lapses.
 *
 * <p>A key's notes share a hash, but each has its own expiry. That is read from Redis's clock, or
 * from this process's if the ACL does not allow {@code TIME}. A process renews only its own notes.
 * It keeps only its latest eight, because a key may move any number of times.
 *
 * <p>The note is written before the pin, so whoever sees the moved pin sees the note, and the two
 * need not share a cluster slot.
 */
final class MoveGuard {
  private static final Duration NOTE_LIFETIME = Duration.ofMinutes(1);
  private static final Duration RENEWAL_PERIOD = Duration.ofSeconds(10);

  /**
   * Arguments: this process, a note's lifetime, and this process's clock. Drops the notes that have
   * lapsed, and defines the lists {@code mine} and {@code others}, and {@code write}.
   */
  private static final String WITH_NOTES =
      """
      local clock = redis.pcall('TIME')
      local now = clock.err and tonumber(ARGV[3]) or clock[1] * 1000 + math.floor(clock[2] / 1000)
      local fields, mine, others = redis.call('HGETALL', KEYS[1]), {}, {}
      for i = 1, #fields, 2 do
        local mover, moved, lapses = string.match(fields[i + 1], '^(%S+) (%d+) (%d+)')
        if not mover or tonumber(lapses) <= now then
          redis.call('HDEL', KEYS[1], fields[i])
        else
          table.insert(mover == ARGV[1] and mine or others, {id = fields[i], moved = tonumber(moved)})
        end
      end
      local function write(id, moved)
        redis.call('HSET', KEYS[1], id, string.format('%s %.0f %.0f', ARGV[1], moved, now + ARGV[2]))
        redis.call('PEXPIRE', KEYS[1], ARGV[2])
      end
      """;

  /** Further arguments: from, and to. */
  private static final String PROPOSE =
      WITH_NOTES
          + """
          for _, note in ipairs(others) do
            if note.id == ARGV[5] then return 0 end
          end
          if #mine >= 8 and redis.call('HEXISTS', KEYS[1], ARGV[4]) == 0 then
            table.sort(mine, function(a, b) return a.moved < b.moved end)
            for i = 1, #mine - 7 do redis.call('HDEL', KEYS[1], mine[i].id) end
          end
          write(ARGV[4], now)
          return 1
          """;

  private static final String RENEW =
      WITH_NOTES + "for _, note in ipairs(mine) do write(note.id, note.moved) end return 1";

  private final String process = UUID.randomUUID().toString();
  private final RedisConnection link;
  private final KeySpace keys;
  private final Time time;

  /** The keys that this process has moved, each with the period in which its note was renewed. */
  private final MemoryStickyIndex moved;

  MoveGuard(RedisConnection link, KeySpace keys, Time time) {
    this.link = link;
    this.keys = keys;
    this.time = time;
    this.moved =
        MemoryStickyIndex.builder().idleTime(NOTE_LIFETIME).refuseWhenFull().time(time).build();
  }

  @SuppressWarnings("FutureReturnValueIgnored") // if `moved` is full, the note is just not renewed
  CompletableFuture<Boolean> propose(String key, String from, String to) {
    return run(PROPOSE, key, from, to)
        .thenApply(
            accepted -> {
              if (accepted) {
                moved.claimAsync(key, period());
              }
              return accepted;
            });
  }

  /** Renews this process's notes on the key if that is due, without waiting. */
  @SuppressWarnings("FutureReturnValueIgnored") // the link logs a failure; the next period retries
  void onUse(String key) {
    String renewedIn = moved.get(key);
    if (renewedIn != null && !renewedIn.equals(period())) {
      moved.move(key, renewedIn, period());
      run(RENEW, key, "", "");
    }
  }

  private CompletableFuture<Boolean> run(String script, String key, String from, String to) {
    String lifetime = Long.toString(NOTE_LIFETIME.toMillis());
    String now = Long.toString(System.currentTimeMillis()); // real, like Redis's own clock
    return link.eval(
        script,
        ScriptOutputType.BOOLEAN,
        List.of(keys.left(key)),
        process,
        lifetime,
        now,
        from,
        to);
  }

  private String period() {
    return Long.toString(time.nanoTime() / RENEWAL_PERIOD.toNanos());
  }
}
