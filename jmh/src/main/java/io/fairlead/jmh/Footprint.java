package io.fairlead.jmh;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.sticky.MemoryStickyIndex;
import java.lang.management.ManagementFactory;
import java.lang.management.MemoryPoolMXBean;
import java.lang.management.MemoryType;
import java.lang.ref.Reference;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Measures the heap that a balancer holds for each server, and an index for each pin. */
public final class Footprint {
  private static final List<MemoryPoolMXBean> POOLS = ManagementFactory.getMemoryPoolMXBeans();

  private Footprint() {}

  /** Prints the table. Servers and keys are the caller's, and are not counted. */
  public static void main(String[] args) {
    System.out.println(
        "| Bytes a server | 1,000 servers | 10,000 servers | 100,000 servers |\n|---|--:|--:|--:|");
    for (String subject :
        List.of(
            "round-robin",
            "weighted-round-robin",
            "least-request",
            "adaptive",
            "adaptive-with-outliers",
            "ring-hash",
            "maglev")) {
      Scaling.print(
          subject,
          IntStream.of(1000, 10_000, 100_000)
              .mapToObj(size -> bytesPerServer(subject, size))
              .toArray(String[]::new));
    }

    String[] keys = Workload.keys(1_000_000);
    long before = liveHeap();
    var index = MemoryStickyIndex.ofDefaults();
    try {
      Stream.of(keys).forEach(key -> index.claim(key, "server"));
      System.out.printf(
          Locale.ROOT,
          "%nBytes a pin, beyond its key, at %,d pins: %.1f%n",
          index.size(),
          (double) (liveHeap() - before) / index.size());
    } finally {
      Reference.reachabilityFence(keys);
    }
  }

  private static String bytesPerServer(String subject, int size) {
    List<Endpoint> servers = Subjects.servers(subject, size);
    Subjects.balancer(subject, servers).close(); // loads the classes
    long before = liveHeap();
    try (Balancer<Endpoint> balancer = Subjects.balancer(subject, servers)) {
      return String.format(Locale.ROOT, "%,d", (liveHeap() - before) / size);
    } finally {
      Reference.reachabilityFence(servers);
    }
  }

  static long liveHeap() {
    System.gc();
    System.gc();
    // As the collection left it: total less free memory races with threads that allocate.
    long bytes = 0;
    for (MemoryPoolMXBean pool : POOLS) {
      bytes += pool.getType() == MemoryType.HEAP ? pool.getCollectionUsage().getUsed() : 0;
    }
    return bytes;
  }
}
