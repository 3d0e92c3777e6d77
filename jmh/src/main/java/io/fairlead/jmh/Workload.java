package io.fairlead.jmh;

import io.fairlead.Endpoint;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The servers and keys that Fairlead and its peers are all given. */
public final class Workload {
  /** Enough distinct keys that no branch predictor learns their order. A power of two. */
  public static final int KEYS = 1 << 14;

  public static final int PINS = 100_000;
  public static final int RING_POINTS = 160;

  private Workload() {}

  /** Returns a loopback address; nothing connects to it. */
  public static String host(int server) {
    return "127." + (server >> 16) + "." + ((server >> 8) & 255) + "." + (server & 255);
  }

  /** Returns a weight from 1 to 10. */
  public static int weight(int server) {
    return 1 + server % 10;
  }

  public static List<Endpoint> servers(int count, boolean weighted) {
    return IntStream.range(0, count)
        .mapToObj(
            i ->
                Endpoint.of(host(i), 8080)
                    .withWeight(weighted ? weight(i) : 1)
                    .withZone("zone" + i % 3))
        .toList();
  }

  /** Returns keys of 30 characters, as new strings on every call. */
  public static String[] keys(int count) {
    var random = new SplittableRandom(1);
    return Stream.generate(
            () -> String.format("live/stream/%018d", random.nextLong(1_000_000_000_000_000_000L)))
        .limit(count)
        .toArray(String[]::new);
  }

  /** Returns copies of the pinned keys, in another order than they were pinned in. */
  public static String[] pinLookups() {
    List<String> keys = Arrays.asList(keys(PINS));
    Collections.shuffle(keys, new Random(1));
    return keys.stream().map(key -> String.valueOf(key.toCharArray())).toArray(String[]::new);
  }

  public static long[] hashes() {
    return new SplittableRandom(1).longs(KEYS).toArray();
  }
}
