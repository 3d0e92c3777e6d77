package io.fairlead.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Reads the largest configs in a JVM of its own, with a heap of 256 MB or less. */
@Tag("slow")
class SmallHeapTest {
  @TempDir Path folder;

  public static void main(String[] files) throws IOException {
    try (JsonRouter router = JsonRouter.read(Path.of(files[0]))) {
      System.out.println("Loaded " + router.stats().rows().size() + " servers");
    } catch (JsonConfigException e) {
      System.out.println(e.getMessage());
    }
  }

  private String read(String config) throws IOException {
    return read(config, 256);
  }

  private String read(String config, int megabytes) throws IOException {
    Process java =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx" + megabytes + "m",
                "--class-path",
                System.getProperty("java.class.path"),
                SmallHeapTest.class.getName(),
                Files.writeString(folder.resolve("routing"), config).toString())
            .redirectErrorStream(true)
            .start();
    return new String(java.getInputStream().readAllBytes(), UTF_8);
  }

  private static String join(int count, IntFunction<String> item) {
    return IntStream.range(0, count).mapToObj(item).collect(Collectors.joining());
  }

  @Test
  void tooManyAreRefusedAsTheyAreRead() throws IOException {
    assertThat(read("{servers: [" + join(800_000, i -> "{address:'" + i + ":1'},") + "]}"))
        .contains("at most 100,000 servers");
    assertThat(read("servers:\n" + join(800_000, i -> "- s" + i + ":8080\n")))
        .contains("line 100002", "at most 100,000 servers");
    assertThat(read("{children: {" + join(800_000, i -> "c" + i + ": {a: 1},") + "}}"))
        .contains("at most 5,000 children");
  }

  @Test
  void aFullPoolLoads() throws IOException {
    String servers = join(100_000, i -> "- {address: s" + i + ":80, zone: z}\n");

    assertThat(read("servers:\n" + servers)).contains("Loaded 100000 servers");
  }

  @Test
  void sixteenMegabytesOfOneValueOrOfManyFit() throws IOException {
    assertThat(read("x-note: " + "a".repeat(16_000_000))).contains("at most 1,000,000 characters");
    assertThat(read("x-note:" + (" " + "a".repeat(999_000) + "\n").repeat(16)))
        .contains("Loaded 0");
    assertThat(read("{'x-note': [" + "{},".repeat(5_000_000) + "]}", 192))
        .contains("Loaded 0 servers");
  }

  @Test
  void anErrorFarIntoALongListStillHasItsPlace() throws IOException {
    String config =
        "{loadBalancingConfig: [" + "{unknown: {}},\n".repeat(200_000) + "{ring_hash: 7}]}";

    assertThat(read(config)).contains("loadBalancingConfig[200000]", "line 200001");
  }
}
