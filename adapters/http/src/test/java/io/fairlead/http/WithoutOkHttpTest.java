package io.fairlead.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Router;
import io.fairlead.http.user.Program;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.Logger;

/** Runs a user's program in a JVM that has no OkHttp, and that lets the client set Host. */
class WithoutOkHttpTest {
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void callsWithTheLogicalAuthority(boolean modular, @TempDir Path directory) throws Exception {
    String libraries =
        locate(
            HttpClientRouting.class,
            Router.class,
            Logger.class,
            Class.forName("org.HdrHistogram.Histogram"));
    // A package of a named module cannot also be on the class path, so the program has its own.
    String program = locate(Program.class);
    var command = new ArrayList<String>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.add("-XX:TieredStopAtLevel=1");
    command.add("-Djdk.httpclient.allowRestrictedHeaders=host");
    command.addAll(
        modular
            ? List.of("-p", libraries, "--add-modules", "io.fairlead.http", "-cp", program)
            : List.of("-cp", libraries + File.pathSeparator + program));
    try (var server = new ScriptedServer()) {
      command.addAll(List.of(Program.class.getName(), server.endpoint().address()));
      Path output = directory.resolve("output");
      Process process =
          new ProcessBuilder(command)
              .redirectErrorStream(true)
              .redirectOutput(output.toFile())
              .start();
      try {
        assertThat(process.waitFor(60, TimeUnit.SECONDS)).isTrue();
      } finally {
        process.destroyForcibly();
      }
      assertThat(output)
          .content()
          .contains("body=x module=" + (modular ? "io.fairlead.http" : null));
      assertThat(server.host).isEqualTo("orders:81");
    }
  }

  private static String locate(Class<?>... types) throws Exception {
    var paths = new StringJoiner(File.pathSeparator);
    for (Class<?> type : types) {
      paths.add(
          Path.of(type.getProtectionDomain().getCodeSource().getLocation().toURI()).toString());
    }
    return paths.toString();
  }
}
