package io.fairlead.checks;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReadmeTest {
  /** Runs it in a JVM of its own, with none of the imports that other snippets are given. */
  @Test
  void theFirstProgramRunsAsPastedAndAvoidsTheBrokenServer(@TempDir Path folder) throws Exception {
    String code =
        Snippet.findAll("README.md", Project.read(Project.ROOT.resolve("README.md"))).get(0).code();
    Path source = Files.writeString(folder.resolve("Hello.java"), code);

    Process run =
        new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-cp",
                System.getProperty("java.class.path"),
                source.toString())
            .redirectErrorStream(true)
            .start();
    List<String> lines = run.inputReader().lines().toList();

    assertThat(run.waitFor()).as("%s", lines).isZero();
    assertThat(lines).filteredOn(line -> line.startsWith("127.0.0.1")).hasSize(3);
    assertThat(lines)
        .filteredOn(line -> line.contains("100.0%"))
        .singleElement()
        .asString()
        .matches("\\S+ +\\w+ +0 +[1-5] +100\\.0% .*");
  }
}
