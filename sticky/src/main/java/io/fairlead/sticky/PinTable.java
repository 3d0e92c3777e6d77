package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * A lock-free hash table of pins, which grows and shrinks and leaves no tombstones.
 *
 * <p>A bucket is immutable and is replaced by one CAS. Most are a single {@link Pin}, held in the
 * slot itself to save a cache miss; the others are arrays.
 *
 * <p>Resizing follows Liu, Zhang and Spear's freezable sets. New slots are published empty (null),
 * and each is filled on demand from the one or two old buckets that cover it, which are first
 * frozen so that no late write is lost. A writer fills the slot it needs; a reader just looks in
 * the old one. So nobody waits for the thread that fills the rest.
 */
final class PinTable {
  private static final int FEWEST_SLOTS = 8;
  private static final Pin[] EMPTY = {};

  private final AtomicBoolean resizing = new AtomicBoolean();
  private volatile Slots slots = new Slots(FEWEST_SLOTS, null);

  /** Returns the pin of {@code key}, or null. Allocates and writes nothing. */
  @Nullable Pin find(int hash, String key) {
    return findIn(slots.read(hash), hash, key);
  }

  /** Swaps the pin of {@code key}, if it is still {@code expected}. Null stands for none. */
  boolean replace(int hash, String key, @Nullable Pin expected, @Nullable Pin next) {
    while (true) {
      Slots current = slots;
      int index = hash & current.mask;
      Object bucket = current.fill(index);
      if (bucket instanceof Frozen) {
        continue; // there are newer slots
      }
      if (findIn(bucket, hash, key) != expected) {
        return false;
      } else if (current.buckets.compareAndSet(index, bucket, edit(bucket, expected, next))) {
        return true;
      }
    }
  }

  /** Returns the number of buckets, which is a power of two. */
  int width() {
    return slots.mask + 1;
  }

  /** Returns the pins in the bucket at {@code position}, which wraps around. */
  Pin[] bucketAt(int position) {
    Slots current = slots;
    return pinsOf(thaw(current.fill(position & current.mask)));
  }

  /** Returns every pin that is in the table throughout the call, and perhaps some others. */
  List<Pin> pins() {
    Slots current = slots;
    var pins = new ArrayList<Pin>();
    for (int index = 0; index <= current.mask; index++) {
      Collections.addAll(pins, pinsOf(thaw(current.fill(index))));
    }
    return pins;
  }

  /** Resizes the table to suit {@code size} pins, unless another thread is resizing it. */
  void fit(int size) {
    if (widthFor(size) == width() || !resizing.compareAndSet(false, true)) {
      return;
    }
    try {
      for (int width; (width = widthFor(size)) != width(); ) {
        slots.fillAll(); // done already, unless the last resize ran out of memory
        slots = new Slots(width, slots);
        slots.fillAll();
      }
    } finally {
      resizing.set(false);
    }
  }

  boolean fits(int size) {
    return widthFor(size) == width();
  }

  private int widthFor(int size) {
    int width = width();
    if (size > width / 4 * 3) {
      return width * 2;
    }
    return width > FEWEST_SLOTS && size < width / 4 ? width / 2 : width;
  }

  private static @Nullable Pin findIn(Object bucket, int hash, String key) {
    if (bucket instanceof Pin only) {
      return only.isFor(hash, key) ? only : null;
    }
    for (Pin pin : (Pin[]) bucket) {
      if (pin.isFor(hash, key)) {
        return pin;
      }
    }
    return null;
  }

  private static Object edit(Object bucket, @Nullable Pin removed, @Nullable Pin added) {
    Pin[] old = pinsOf(bucket);
    var pins = new Pin[old.length + 1];
    int count = 0;
    for (Pin pin : old) {
      if (pin != removed) {
        pins[count++] = pin;
      }
    }
    if (added != null) {
      pins[count++] = added;
    }
    return bucketOf(pins, count);
  }

  private static Object bucketOf(Pin[] pins, int count) {
    return count == 0 ? EMPTY : count == 1 ? pins[0] : Arrays.copyOf(pins, count);
  }

  private static Pin[] pinsOf(Object bucket) {
    return bucket instanceof Pin only ? new Pin[] {only} : (Pin[]) bucket;
  }

  private static Object thaw(Object bucket) {
    return bucket instanceof Frozen frozen ? frozen.bucket : bucket;
  }

  private record Frozen(Object bucket) {}

  private static final class Slots {
    final AtomicReferenceArray<@Nullable Object> buckets;
    final int mask;

    /** The slots before these, until all of these are filled. */
    private volatile @Nullable Slots older;

    Slots(int width, @Nullable Slots older) {
      var initial = new Object[width];
      Arrays.fill(initial, older == null ? EMPTY : null);
      this.buckets = new AtomicReferenceArray<>(initial);
      this.mask = width - 1;
      this.older = older;
    }

    Object read(int hash) {
      Slots source = older; // read first: if it is gone, the slot is filled
      Object bucket = buckets.get(hash & mask);
      return bucket == null ? requireNonNull(source).read(hash) : thaw(bucket);
    }

    /** Returns the slot's content, taking it over from the older slots if need be. */
    Object fill(int index) {
      Slots source = older;
      if (source != null && buckets.get(index) == null) {
        Object bucket = EMPTY;
        for (int from = index & source.mask; from <= source.mask; from += mask + 1) {
          for (Pin pin : source.freeze(from)) {
            if ((pin.hash & mask) == index) {
              bucket = edit(bucket, null, pin);
            }
          }
        }
        buckets.compareAndSet(index, null, bucket);
      }
      return requireNonNull(buckets.get(index));
    }

    void fillAll() {
      for (int index = 0; older != null && index <= mask; index++) {
        fill(index);
      }
      older = null;
    }

    private Pin[] freeze(int index) {
      while (true) {
        Object bucket = requireNonNull(buckets.get(index));
        if (bucket instanceof Frozen || buckets.compareAndSet(index, bucket, new Frozen(bucket))) {
          return pinsOf(thaw(bucket));
        }
      }
    }
  }
}
