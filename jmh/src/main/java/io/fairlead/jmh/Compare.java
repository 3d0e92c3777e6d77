package io.fairlead.jmh;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;

/** Measures each of our rows and then its peer, and reports the ratios. */
public final class Compare {
  private static final double TARGET_ON_TWO_THREADS = 1.15;
  private static final Path OUTPUT = Path.of("jmh", "target");

  private static final List<Row> ROWS =
      List.of(
          new Row(
              "round-robin",
              "BalancerBenchmark.pick",
              "Vert.x",
              "VertxPeer.roundRobin",
              1.15,
              1.15),
          new Row(
              "striped-round-robin",
              "BalancerBenchmark.pick",
              "Vert.x",
              "VertxPeer.roundRobin",
              0.33,
              0.33),
          new Row(
              "weighted-round-robin",
              "BalancerBenchmark.pick",
              "grpc-java stride scheduler",
              "GrpcWeightedPeer.stride",
              0.5,
              0.5),
          new Row(
              "weighted-random",
              "BalancerBenchmark.pick",
              "grpc-java",
              "GrpcWeightedPeer.random",
              0.35,
              0.05),
          new Row(
              "least-request",
              "BalancerBenchmark.call",
              "grpc-java",
              "GrpcLeastRequestPeer.call",
              0.9,
              0.9,
              1.0),
          new Row(
              "adaptive",
              "BalancerBenchmark.call",
              "Finagle peak-EWMA",
              "FinaglePeer.call",
              0.4,
              0.4,
              0.75),
          new Row(
              "adaptive-busy",
              "BalancerBenchmark.busyCall",
              "Finagle peak-EWMA",
              "FinaglePeer.busyCall",
              0.75,
              0.75,
              1.0),
          new Row(
              "ring-hash",
              "BalancerBenchmark.pickHashed",
              "grpc-java",
              "GrpcRingPeer.pickHashed",
              0.25,
              0.25),
          new Row(
              "maglev",
              "BalancerBenchmark.pickKey",
              "grpc-java ring by header",
              "GrpcRingPeer.pickKey",
              0.25,
              0.25),
          new Row(
              "sticky-hit", "StickyBenchmark.hit", "Caffeine", "CaffeinePeer.hit", 0.6, 0.6, 0.6),
          new Row(
              "ring-update",
              "UpdateBenchmark.replaceOne",
              "grpc-java",
              "GrpcRingPeer.replaceOne",
              0.05,
              0.05));

  private Compare() {}

  private record Row(
      String name,
      String ours,
      String peer,
      String theirs,
      double smallTarget,
      double largeTarget,
      double twoThreadTarget) {
    Row(String name, String ours, String peer, String theirs, double small, double large) {
      this(name, ours, peer, theirs, small, large, TARGET_ON_TWO_THREADS);
    }

    String subject() {
      return switch (name) {
        case "ring-update" -> "ring-hash";
        case "adaptive-busy" -> "adaptive";
        default -> name;
      };
    }

    boolean runs(int servers, int threads) {
      return switch (name) {
        case "striped-round-robin" -> threads == 2;
        case "ring-update" -> servers == 1000 && threads == 1;
        default -> true;
      };
    }

    Result measure(int servers, int threads) {
      boolean ownTarget = threads == 1 || !runs(servers, 1);
      return new Result(
          name,
          servers,
          threads,
          Measurement.of(ours, threads, "servers=" + servers, "subject=" + subject()),
          peer,
          Measurement.of(theirs, threads, "servers=" + servers),
          !ownTarget ? twoThreadTarget : servers == 10 ? smallTarget : largeTarget);
    }
  }

  record Result(
      String row,
      int servers,
      int threads,
      Measurement ours,
      String peer,
      Measurement theirs,
      double target) {
    double ratio() {
      return ours.nanos() / theirs.nanos();
    }

    String csv() {
      return String.format(
          Locale.ROOT,
          "%s,%d,%d,%.2f,%s,%.2f,%.3f,%.0f",
          row,
          servers,
          threads,
          ours.nanos(),
          peer,
          theirs.nanos(),
          ratio(),
          ours.bytes());
    }

    String markdown() {
      return String.format(
          Locale.ROOT,
          "| `%s` | %,d | %d | %s | %,.0f | %s | %s | %.3f | %.2f%s |",
          row,
          servers,
          threads,
          ours.time(),
          ours.bytes(),
          peer,
          theirs.time(),
          ratio(),
          target,
          ratio() > target ? " **missed**" : "");
    }
  }

  /** Runs the rows that are named, or all of them. */
  public static void main(String[] args) throws IOException {
    List<String> known = ROWS.stream().map(Row::name).toList();
    List<String> wanted = args.length == 0 ? known : List.of(args);
    if (!known.containsAll(wanted)) {
      throw new IllegalArgumentException("The rows are " + known + ", but you asked for " + wanted);
    }
    System.out.println(
        "| Row | Servers | Threads | Ours | B/op | Peer | Its time | Ratio | Target |");
    System.out.println("|---|--:|--:|--:|--:|---|--:|--:|--:|");
    var results = new ArrayList<Result>();
    for (Row row : ROWS) {
      for (int threads = 1; threads <= 2; threads++) {
        for (int servers : new int[] {10, 1000}) {
          if (wanted.contains(row.name) && row.runs(servers, threads)) {
            Result result = row.measure(servers, threads);
            results.add(result);
            System.out.println(result.markdown());
          }
        }
      }
    }
    String header = "row,servers,threads,ours_ns,peer,peer_ns,ratio,ours_bytes";
    Files.write(
        OUTPUT.resolve("ratios.csv"),
        Stream.concat(Stream.of(header), results.stream().map(Result::csv)).toList());
    Files.writeString(OUTPUT.resolve("ratios.svg"), RatioChart.svg(results));
  }
}
