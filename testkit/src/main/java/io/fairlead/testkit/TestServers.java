package io.fairlead.testkit;

import io.fairlead.Endpoint;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Servers with short ids, for tests that make no real call. Their hosts are under {@code .invalid},
 * which never resolves. Thread-safe.
 */
public final class TestServers {
  private TestServers() {}

  /** Returns the server {@code id}. */
  public static Endpoint server(String id) {
    return Endpoint.of("s" + Long.toHexString(Xxh64.hash(id, 0)) + ".invalid", 80).withId(id);
  }

  /** Returns a server for each of {@code ids}, in order. */
  public static List<Endpoint> servers(String... ids) {
    return Stream.of(ids).map(TestServers::server).toList();
  }

  /** Returns {@code count} servers with the ids {@code s0}, {@code s1} and so on. */
  public static List<Endpoint> servers(int count) {
    return IntStream.range(0, Checks.atLeast("count", count, 0))
        .mapToObj(i -> server("s" + i))
        .toList();
  }

  /**
   * Returns a server for each of {@code weights}, with the ids {@code s0}, {@code s1} and so on.
   */
  public static List<Endpoint> weighted(int... weights) {
    return IntStream.range(0, weights.length)
        .mapToObj(i -> server("s" + i).withWeight(weights[i]))
        .toList();
  }
}
