package io.fairlead.redis;

import io.fairlead.StickyIndex;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import io.lettuce.core.GetExArgs;
import io.lettuce.core.ScriptOutputType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Pins in Redis. Each command touches one key, so pins spread over a cluster. */
final class RedisStickyIndex implements StickyIndex {
  /** Arguments: the expected value, the next, and the idle time; each is empty for none. */
  private static final String EXCHANGE =
      """
      local found = redis.call('GET', KEYS[1])
      if found == (ARGV[1] ~= '' and ARGV[1]) then
        if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2]) end
      end
      if ARGV[3] ~= '' then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
      return found
      """;

  private final RedisConnection link;
  private final KeySpace keys;
  private final MoveGuard guard;
  private final long idleMillis;
  private final Time time;

  /** Creates an index whose pins never expire if {@code idleMillis} is 0. */
  RedisStickyIndex(RedisConnection link, KeySpace keys, long idleMillis, Time time) {
    this.link = link;
    this.keys = keys;
    this.idleMillis = idleMillis;
    this.time = time;
    this.guard = new MoveGuard(link, keys, time);
  }

  @Override
  public CompletableFuture<@Nullable String> getAsync(String key) {
    String name = keys.pin(key);
    CompletableFuture<@Nullable String> stored =
        idleMillis == 0 || link.hasJustRefusedAWrite() ? read(name) : readAndRenew(name);
    guard.onUse(key);
    return stored.thenApply(this::idOf);
  }

  private CompletableFuture<@Nullable String> read(String name) {
    return link.send(redis -> redis.get(name));
  }

  /** The renewal is a write. If Redis refuses it, the pin is still good. */
  private CompletableFuture<@Nullable String> readAndRenew(String name) {
    return link.<@Nullable String>send(redis -> redis.getex(name, GetExArgs.Builder.px(idleMillis)))
        .exceptionallyCompose(
            error ->
                RedisErrors.isRefusedWrite(error)
                    ? read(name)
                    : CompletableFuture.failedFuture(error));
  }

  @Override
  public CompletableFuture<@Nullable String> compareAndExchangeAsync(
      String key, @Nullable String expected, @Nullable String next) {
    String idle = idleMillis == 0 ? "" : Long.toString(idleMillis);
    return exchange(keys.pin(key), valueOf(expected), valueOf(next), idle).thenApply(this::idOf);
  }

  @Override
  public boolean expiresPins() {
    return idleMillis != 0;
  }

  @Override
  public Runnable hold(String key) {
    // A renewal that fails is already counted and logged as any command's failure is.
    return idleMillis == 0
        ? () -> {}
        : new PinHold(
            time,
            Duration.ofMillis(idleMillis),
            () -> Stages.whenDone(readAndRenew(keys.pin(key)), (pin, error) -> {}));
  }

  /** Removes even a pin that cannot be read. */
  @Override
  public CompletableFuture<Boolean> clearAsync(String key) {
    String name = keys.pin(key);
    return link.<Long>send(redis -> redis.del(name)).thenApply(count -> count > 0);
  }

  @Override
  public CompletableFuture<Boolean> isRegisteredAsync(String id) {
    return link.<Long>send(redis -> redis.exists(keys.server(id))).thenApply(count -> count > 0);
  }

  @Override
  public CompletableFuture<Boolean> proposeMoveAsync(String key, String from, String to) {
    return guard.propose(Checks.key(key), from, to);
  }

  @Override
  public Map<String, Long> counters() {
    return Map.of("refusedWrites", link.refusedWrites());
  }

  /**
   * Removes the pins to unregistered servers that pass {@code test}, unless they move meanwhile.
   */
  long sweep(Predicate<String> test) {
    var swept = new AtomicLong();
    KeySpace.scan(link, keys.pin(""), page -> swept.addAndGet(sweep(page, test)));
    return swept.get();
  }

  private long sweep(List<String> page, Predicate<String> test) {
    if (page.isEmpty()) {
      return 0;
    }
    var doomed = new HashMap<String, Boolean>();
    var removals = new ArrayList<CompletableFuture<Boolean>>();
    for (var pin : Stages.await(link.send(redis -> redis.mget(page.toArray(String[]::new))))) {
      String value = pin.getValueOrElse("");
      String id = keys.idIn(value);
      if (id != null
          && doomed.computeIfAbsent(
              id, it -> test.test(it) && !Stages.await(isRegisteredAsync(it)))) {
        removals.add(exchange(pin.getKey(), value, "", "").thenApply(value::equals));
      }
    }
    return removals.stream().filter(Stages::await).count();
  }

  private CompletableFuture<@Nullable String> exchange(String name, String... arguments) {
    return link.eval(EXCHANGE, ScriptOutputType.VALUE, List.of(name), arguments);
  }

  private String valueOf(@Nullable String id) {
    return id == null ? "" : keys.server(id);
  }

  private @Nullable String idOf(@Nullable String value) {
    String id = value == null ? null : keys.idIn(value);
    if (value != null && id == null) {
      throw link.report(
          "holds a pin to " + Checks.quote(value) + ", which is no server's key", null);
    }
    return id;
  }

  @Override
  public String toString() {
    return "StickyIndex[" + link + "]";
  }
}
