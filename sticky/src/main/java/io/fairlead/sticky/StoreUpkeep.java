package io.fairlead.sticky;

import io.fairlead.Time;
import java.util.concurrent.atomic.AtomicBoolean;

/**
 * A pass over a whole store, which a caller makes itself only while the store is small. Lock-free.
 */
abstract class StoreUpkeep {
  private static final int SMALL_STORE = 1024;

  private final AtomicBoolean running = new AtomicBoolean();
  private final Time time;

  StoreUpkeep(Time time) {
    this.time = time;
  }

  abstract void pass();

  /** Makes the pass over a store of {@code size} entries now, or has a worker make it. */
  void start(int size) {
    if (size <= SMALL_STORE) {
      pass();
    } else if (!running.get() && running.compareAndSet(false, true)) {
      try {
        time.offload(this::runOnWorker);
      } catch (RuntimeException | OutOfMemoryError noThread) {
        runOnWorker();
      } catch (Error e) {
        running.set(false); // the next call asks again
        throw e;
      }
    }
  }

  private void runOnWorker() {
    try {
      pass();
    } finally {
      running.set(false);
    }
  }
}
