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
 * long as it uses the key. So the first mover's view stands. Should the new server really die, the
 * mover finds so on its next call and may undo its own move; if it makes no call, the note lapses.
 *
 * <p>The note is written before the pin, so whoever sees the moved pin sees the note, and the two
 * need not share a cluster slot.
 */
final class MoveGuard {
  private static final Duration NOTE_LIFETIME = Duration.ofMinutes(1);
  private static final Duration RENEWAL_PERIOD = Duration.ofSeconds(10);

  /** Arguments: from, to, this process, and the note's lifetime. */
  private static final String PROPOSE =
      """
      local mover = redis.call('HGET', KEYS[1], ARGV[2])
      if mover and mover ~= ARGV[3] then return 0 end
      redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
      return redis.call('PEXPIRE', KEYS[1], ARGV[4])
      """;

  private final String process = UUID.randomUUID().toString();
  private final Link link;
  private final KeySpace keys;
  private final Time time;

  /** The keys that this process has moved, each with the period in which its note was renewed. */
  private final MemoryStickyIndex moved;

  MoveGuard(Link link, KeySpace keys, Time time) {
    this.link = link;
    this.keys = keys;
    this.time = time;
    this.moved =
        MemoryStickyIndex.builder().idleTime(NOTE_LIFETIME).refuseWhenFull().time(time).build();
  }

  @SuppressWarnings("FutureReturnValueIgnored") // if `moved` is full, the note is just not renewed
  CompletableFuture<Boolean> propose(String key, String from, String to) {
    String lifetime = Long.toString(NOTE_LIFETIME.toMillis());
    return link.<Boolean>eval(
            PROPOSE, ScriptOutputType.BOOLEAN, List.of(keys.left(key)), from, to, process, lifetime)
        .thenApply(
            accepted -> {
              if (accepted) {
                moved.claimAsync(key, period());
              }
              return accepted;
            });
  }

  /** Renews the key's note if that is due, without waiting. */
  @SuppressWarnings("FutureReturnValueIgnored") // the link logs a failure; the next period retries
  void onUse(String key) {
    String renewedIn = moved.get(key);
    if (renewedIn != null && !renewedIn.equals(period())) {
      moved.move(key, renewedIn, period());
      link.send(redis -> redis.pexpire(keys.left(key), NOTE_LIFETIME));
    }
  }

  private String period() {
    return Long.toString(time.nanoTime() / RENEWAL_PERIOD.toNanos());
  }
}
