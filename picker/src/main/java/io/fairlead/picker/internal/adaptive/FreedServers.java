package io.fairlead.picker.internal.adaptive;

import java.util.Arrays;

/**
 * A short stack of the servers that have most recently made room, by their index in the picker.
 *
 * <p>In a large, busy pool a few random draws seldom find the server that has just finished a call,
 * and looking at every server would cost too much. This is the idea of Lu and others'
 * join-idle-queue. An entry is only a hint, which the picker checks, so races and rebuilds may
 * lose, repeat or outdate entries without harm.
 */
final class FreedServers {
  static final int NONE = Integer.MAX_VALUE;

  /** A power of two. Older entries are overwritten, since those servers are probably busy again. */
  private static final int CAPACITY = 8;

  private final int[] indexes = new int[CAPACITY];
  private int top;

  FreedServers() {
    Arrays.fill(indexes, NONE);
  }

  void push(int index) {
    indexes[++top & (CAPACITY - 1)] = index;
  }

  /** Returns the entry {@code depth} below the newest, or {@link #NONE}. */
  int peek(int depth) {
    return indexes[(top - depth) & (CAPACITY - 1)];
  }

  void remove(int depth) {
    int newest = top--;
    indexes[(newest - depth) & (CAPACITY - 1)] = indexes[newest & (CAPACITY - 1)];
    indexes[newest & (CAPACITY - 1)] = NONE;
  }
}
