package io.fairlead.examples.demo;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

final class DemoTest {
  @Test
  void printsSharesLatencyAndErrorsForEachPolicy() throws InterruptedException {
    var output = new ByteArrayOutputStream();
    Demo.run(Duration.ofMillis(50), new PrintStream(output, true, UTF_8));

    List<String> lines =
        output.toString(UTF_8).lines().dropWhile(line -> !line.startsWith("policy")).toList();
    assertThat(lines.get(0)).containsSubsequence("slow", "failing", "p50", "p99", "errors");
    assertThat(lines.subList(1, lines.size()))
        .hasSizeGreaterThan(3)
        .allMatch(line -> line.matches("\\w.*?( +[\\d.]+%){5} +\\d+( +[\\d.]+ ms){2} +[\\d.]+%"));
    // Round robin must have met the failing server, and counted exactly those calls as errors.
    String[] roundRobin = lines.get(1).split(" +", -1);
    assertThat(roundRobin[roundRobin.length - 1]).isEqualTo(roundRobin[5]).isNotEqualTo("0.0%");
  }
}
