package io.fairlead.jmh;

import java.util.List;
import java.util.Locale;

/** Measures what has no peer: every policy, large pools, a busy JVM and a group. */
public final class Scaling {
  private static final List<String> LARGE =
      List.of("weighted-round-robin", "least-request", "adaptive", "ring-hash", "maglev");

  private Scaling() {}

  /** Prints the tables that are named, or all: picks, large and builds. */
  public static void main(String[] args) {
    for (String table : args.length == 0 ? List.of("picks", "large", "builds") : List.of(args)) {
      switch (table) {
        case "picks" -> picks();

        case "large" -> large();
        case "builds" -> builds();
        default ->
            throw new IllegalArgumentException(
                "The tables are picks, large and builds, not " + table);
      }
    }
  }

  private static void picks() {
    System.out.println(
        "| At 10 servers | Pick | B/op | Pick, megamorphic | B/op |\n|---|--:|--:|--:|--:|");
    print("atomic increment", cost(Measurement.of("FloorBenchmark.atomicIncrement", 1)), " | ");
    for (String subject : Subjects.POLICIES) {
      print(subject, cost(pick(subject, 10, false)), cost(pick(subject, 10, true)));
    }
    print("group", cost(Measurement.of("GroupBenchmark.pick", 1, "servers=10")), " | ");

    System.out.println(
        "\n| At 10 servers | Call | B/op | Call, megamorphic | B/op |\n|---|--:|--:|--:|--:|");
    for (String subject : List.of("least-request", "adaptive", "adaptive-with-outliers")) {
      print(subject, cost(run("call", subject, 10, false)), cost(run("call", subject, 10, true)));
    }
  }

  private static void large() {
    System.out.println("\n| Pick | 10,000 servers | 100,000 servers |\n|---|--:|--:|");
    for (String subject : LARGE) {
      print(subject, pick(subject, 10_000, false).time(), pick(subject, 100_000, false).time());
    }
  }

  private static void builds() {
    System.out.println(
        "\n| First update | 1,000 servers | 10,000 servers | Ratio |\n|---|--:|--:|--:|");
    for (String subject : LARGE) {
      Measurement small =
          Measurement.of("UpdateBenchmark.buildAfresh", 1, "subject=" + subject, "servers=1000");
      Measurement large =
          Measurement.of("UpdateBenchmark.buildAfresh", 1, "subject=" + subject, "servers=10000");
      print(
          subject,
          small.time(),
          large.time(),
          String.format(Locale.ROOT, "%.1f", large.nanos() / small.nanos()));
    }
  }

  private static Measurement pick(String subject, int servers, boolean megamorphic) {
    boolean hashes = List.of("ring-hash", "maglev", "rendezvous").contains(subject);
    return run(hashes ? "pickHashed" : "pick", subject, servers, megamorphic);
  }

  private static Measurement run(String method, String subject, int servers, boolean megamorphic) {
    return Measurement.of(
        "BalancerBenchmark." + method,
        1,
        "subject=" + subject,
        "servers=" + servers,
        "megamorphic=" + megamorphic);
  }

  private static String cost(Measurement measurement) {
    return measurement.time() + " | " + Math.round(measurement.bytes());
  }

  static void print(String subject, String... cells) {
    System.out.println("| `" + subject + "` | " + String.join(" | ", cells) + " |");
  }
}
