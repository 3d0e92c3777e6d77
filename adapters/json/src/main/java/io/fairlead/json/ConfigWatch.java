package io.fairlead.json;

import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads a router's file once a second, and applies it when it has changed and then stood still.
 *
 * <p>It opens the path afresh each time and compares bytes. A {@code WatchService} would miss a
 * swapped symbolic link, as in a Kubernetes ConfigMap, and a network file system. Times of
 * modification would miss two edits within one tick, and a copy that keeps its time.
 *
 * <p>A file is acted on only when two readings in a row agree, so a half-written or briefly missing
 * one is neither applied nor reported. Half a YAML file is often valid, so one that looks cut short
 * must stand still for longer.
 *
 * <p>Each reading schedules the next, so only one runs at a time and its state needs no guard.
 */
final class ConfigWatch {
  private static final Logger logger = LoggerFactory.getLogger(JsonRouter.class);

  private static final Duration INTERVAL = Duration.ofSeconds(1);
  private static final int READINGS_TO_SETTLE = 2;
  private static final int READINGS_IF_CUT_SHORT = 6;

  private final Path file;
  private final Time time;

  /** Weak, so that the timer does not keep a router that was dropped without being closed. */
  private final WeakReference<JsonRouter> router;

  private byte[] applied;

  /** The last reading, which is null if the file could not be read. */
  private byte @Nullable [] latest;

  /** How many readings in a row gave {@link #latest}, or 0 once it has been acted on. */
  private int agreeing;

  private volatile Status status = new Status(0, 0, null);
  private volatile Time.@Nullable Timer timer;
  private volatile boolean closed;

  /**
   * What has become of the edits so far.
   *
   * @param failure why the file as it stands is not in force, or null if it is
   */
  private record Status(long applied, long refused, @Nullable Throwable failure) {}

  ConfigWatch(Path file, byte[] applied, Time time, JsonRouter router) {
    this.file = file;
    this.applied = applied;
    this.latest = applied;
    this.time = time;
    this.router = new WeakReference<>(router);
  }

  /** Returns {@code stats} with the counts of edits, and the file's error if it has one. */
  Stats addTo(Stats stats) {
    Status now = status;
    return (now.failure == null
            ? stats
            : stats.withError("the config file is not in force: " + now.failure, now.failure))
        .withCounter("config.applied", now.applied)
        .withCounter("config.refused", now.refused);
  }

  void scheduleReading() {
    timer = time.schedule(INTERVAL, () -> time.offload(this::poll));
    if (closed) {
      close(); // close() may have seen the timer before this one
    }
  }

  void close() {
    closed = true;
    Time.Timer last = timer;
    if (last != null) {
      last.cancel();
    }
  }

  private void poll() {
    JsonRouter target = router.get();
    if (closed || target == null) {
      return;
    }
    try {
      follow(target);
    } catch (IOException | RuntimeException | Error e) {
      // A user's provider may throw anything, and the watch must outlive it.
      status = new Status(status.applied, status.refused + 1, e);
      ControlQueue.guard(
          () -> logger.warn("The config file is not in force: {}", Checks.printable(e.toString())));
    } finally {
      scheduleReading();
    }
  }

  private void follow(JsonRouter target) throws IOException {
    byte[] bytes;
    try {
      bytes = ConfigText.bytesOf(file);
    } catch (IOException e) {
      if (hasSettled(null)) {
        throw e;
      }
      return;
    }
    if (hasSettled(bytes)) {
      if (status.failure != null || !Arrays.equals(bytes, applied)) {
        target.apply(ConfigText.decode(file, bytes));
        applied = bytes;
        status = new Status(status.applied + 1, status.refused, null);
        logger.info("Applied the changed config {}", Checks.printable(file.toString()));
      }
    }
  }

  /** Notes a reading, and returns true once for each content: when it has stood long enough. */
  private boolean hasSettled(byte @Nullable [] reading) {
    if (!Arrays.equals(reading, latest)) {
      latest = reading;
      agreeing = 1;
    } else if (agreeing > 0) {
      agreeing++;
    }
    boolean suspect = agreeing > 0 && reading != null && looksCutShort(reading);
    if (agreeing < (suspect ? READINGS_IF_CUT_SHORT : READINGS_TO_SETTLE)) {
      return false;
    }
    agreeing = 0;
    return true;
  }

  /** Whether this is the start of the running config, or has lost that config's last line break. */
  private boolean looksCutShort(byte[] reading) {
    if (reading.length == 0 || (reading[0] == '{' && reading[reading.length - 1] == '}')) {
      return false; // the parser can tell whether these are whole
    }
    return (reading.length < applied.length && Arrays.mismatch(reading, applied) == reading.length)
        || (applied[applied.length - 1] == '\n' && reading[reading.length - 1] != '\n');
  }
}
