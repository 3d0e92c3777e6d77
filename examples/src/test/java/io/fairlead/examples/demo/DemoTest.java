package io.fairlead.examples.demo;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

@Tag("slow")
final class DemoTest {
  @Test
  void printsAndDrawsBothContendersInEachAct() throws InterruptedException {
    var output = new ByteArrayOutputStream();

    String picture = Demo.run(Duration.ofMillis(40), new PrintStream(output, true, UTF_8));

    assertThat(output.toString(UTF_8).lines().filter(line -> line.startsWith("  ")))
        .hasSize(6)
        .allMatch(line -> line.matches("  (round robin|Fairlead) +[0-9#]{20} +[0-9]+% good"));
    assertThat(picture.lines().filter(line -> line.startsWith("<polyline"))).hasSize(6);
    assertThat(picture).contains(Act.OVERLOAD.title).endsWith("</svg>\n");
  }
}
