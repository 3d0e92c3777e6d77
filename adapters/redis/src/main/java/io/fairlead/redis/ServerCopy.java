package io.fairlead.redis;

import static java.util.Objects.requireNonNull;

import io.fairlead.HeartbeatStore.Entry;
import io.fairlead.Server;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A {@link ServerReader}'s copy of one server's key. */
final class ServerCopy<S extends Server> {
  private static final Duration FOREVER = Duration.ofDays(36_500);

  /** Two estimates of an expiry that lie within this margin are taken for the same write. */
  private static final long MARGIN_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

  final String key;

  private final String id;
  private final Codec<S> codec;

  /** Null if the key is absent. */
  private @Nullable String text;

  private @Nullable Entry<S> decoded;
  private boolean endless;

  // The key expires between these times, which lie a round trip apart.
  private long earliestExpiryNanos;
  private long latestExpiryNanos;

  private long lastWrite;
  private boolean logged;
  private boolean byWitness;

  /**
   * A key as Redis had it at some time between {@code sentNanos} and {@code receivedNanos}.
   *
   * @param millis its time to live: -1 if it has no expiry, and -2 if it is absent
   */
  record Fetched(String text, long millis, long sentNanos, long receivedNanos) {
    boolean exists() {
      return millis != -2;
    }
  }

  ServerCopy(String key, String id, Codec<S> codec) {
    this.key = key;
    this.id = id;
    this.codec = codec;
  }

  boolean exists() {
    return text != null;
  }

  /** Returns whether the key's last write was logged, in which case its next probably will be. */
  boolean isLogged() {
    return logged;
  }

  boolean mayHaveExpired(long now) {
    return exists() && !endless && earliestExpiryNanos - now <= 0;
  }

  /** Returns whether the key, now found absent, expired and was not deleted. */
  boolean mayLiveOnByWitness(Fetched absent) {
    return byWitness || mayHaveExpired(absent.receivedNanos);
  }

  /** Takes in the key. {@code write} is its number in the log, or 0 if the log did not name it. */
  void update(Fetched fetched, long write) {
    boolean changed = !fetched.exists() || updateExpiry(fetched) || !fetched.text.equals(text);
    if (!fetched.exists()) {
      text = null;
      decoded = null;
    } else if (!fetched.text.equals(text)) {
      decoded = decode(fetched.text);
      text = fetched.text;
    }
    boolean newlyLogged = write != 0 && write != lastWrite;
    logged = fetched.exists() && (newlyLogged || (logged && !changed));
    lastWrite = newlyLogged ? write : lastWrite;
    byWitness = false;
  }

  /** Keeps the last value for as long as the server's witness lives. */
  void updateFromWitness(Fetched witness) {
    if (witness.exists()) {
      updateExpiry(witness);
      byWitness = true;
    } else {
      update(witness, 0);
    }
  }

  /**
   * Returns whether the expiry has moved. If it has not, the estimate stays as it was, so that the
   * registry does not take a quicker round trip for a beat.
   */
  private boolean updateExpiry(Fetched fetched) {
    boolean wasEndless = endless;
    endless = fetched.millis < 0 || fetched.millis > FOREVER.toMillis();
    if (endless) {
      return !wasEndless;
    }
    // Redis counts whole milliseconds, so a key may go one sooner than it says.
    long left = TimeUnit.MILLISECONDS.toNanos(fetched.millis - 1);
    long earliest = fetched.sentNanos + left;
    long latest = fetched.receivedNanos + left;
    boolean moved =
        !exists()
            || wasEndless
            || earliest - latestExpiryNanos > MARGIN_NANOS
            || earliestExpiryNanos - latest > MARGIN_NANOS;
    if (moved || earliest - earliestExpiryNanos < 0) {
      earliestExpiryNanos = earliest;
    }
    latestExpiryNanos = moved ? latest : latestExpiryNanos;
    return moved;
  }

  Entry<S> toEntry(long now) {
    Duration left = endless ? FOREVER : Duration.ofNanos(Math.max(0, earliestExpiryNanos - now));
    return requireNonNull(decoded).server().map(server -> Entry.of(server, left)).orElse(decoded);
  }

  private Entry<S> decode(String stored) {
    try {
      S server = codec.decode(stored);
      if (!server.id().equals(id)) {
        throw new IllegalArgumentException("It holds the server " + Checks.quote(server.id()));
      }
      return Entry.of(server, Duration.ZERO);
    } catch (RuntimeException e) {
      return Entry.unreadable(id, e);
    }
  }
}
