package io.fairlead.json;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class YamlTest {
  private static final String YAML =
      """
      # production
      ---
      x-defaults: &defaults
        weight: 2
        zone: no
      servers:
        - <<: *defaults
          address: 10.0.0.1:8080
          metadata: {version: 1.10, ports: 8080:80, beta: on, build: 010, day: 2030-01-01, nothing: !!str null}
        - {weight: 3, <<: [*defaults, {zone: other, id: b}], address: "[::1]:80"}
      policy:
        least_request:
      health:
        tcp_probe: true
        outlier_detection: {base_ejection_time: 1m30s}
      """;
  private static final String JSON =
      """
      {servers: [
         {address: '10.0.0.1:8080', weight: 2, zone: 'no', metadata:
           {version: '1.10', ports: '8080:80', beta: 'on', build: '010', day: '2030-01-01', nothing: 'null'}},
         {address: '[::1]:80', weight: 3, zone: 'no', id: 'b'}],
       policy: 'least_request', // a comment, which YAML would refuse
       health: {tcp_probe: {}, outlier_detection: {base_ejection_time: '90s'}}}""";

  @TempDir Path folder;

  private RouterPlan file(String name, byte[] bytes) throws IOException {
    ConfigText text = ConfigText.read(Files.write(folder.resolve(name), bytes));
    return RouterPlanReader.read(text, Plans.DEFAULTS).root().children().get("default");
  }

  @Test
  void meansWhatTheSameJsonDoesAndGuessesNoTypes() {
    assertThat(Plans.lone(YAML)).isEqualTo(Plans.lone(JSON));
    assertThat(Plans.warnings(YAML)).isEmpty();
  }

  @Test
  void aFilesNameMattersOnlyWhereItsTextIsUnclear() throws IOException {
    byte[] windows = ("\uFEFF" + YAML.replace("\n", "\r\n") + "---\r\n").getBytes(UTF_16LE);
    assertThat(file("routing.conf", windows)).isEqualTo(Plans.lone(JSON));
    assertThat(file("routing.yaml", JSON.getBytes(UTF_16LE))).isEqualTo(Plans.lone(JSON));
    assertThat(
            ((RouterPlan.Leaf) file("routing.YML", "{servers: [a:1]}".getBytes(UTF_16LE)))
                .servers())
        .containsExactly(Endpoint.of("a:1"));
    assertThatThrownBy(() -> file("routing.json", windows)).isInstanceOf(JsonConfigException.class);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
          servers:/  - address: a:1/    weight: -2      | 3, column 5: servers[0].weight: weight must be at least 0
          x-a: &a {weight: -2}/servers: [{<<: *a, address: a:1}] | 1, column 10: servers[0].weight: weight must
          health:/  fail_closed: no                     | 2, column 3: health.fail_closed: expected true or false, but found "no"
          max_waiters: 0x10                             | 1, column 1: max_waiters: expected a whole number
          name: a/name: b                               | 2, column 1: name: this key is in its object twice
          servers:/  - 10.0.0.1: 80                     | 2, column 5: servers[0].address: expected text
          servers:/  - [::1]:80                         | 2, column 6: servers[0]: this is not valid YAML
          name: a/---/name: b                           | 3, column 1: a config is one document
          name: !env NAME                               | 1, column 7: name: the tag "!env" is not supported
          name: !!java.io.File [a]                      | 1, column 7: name: the tag "!!java.io.File"
          name: *missing                                | 1, column 7: name: no anchor "missing"
          x-a: &a [*a]                                  | 1, column 10: x-a[0]: no anchor "a"
          health: {<<: 1}                               | 1, column 10: health."<<": expected an object to merge
          name:\u00a0a/policy: random                  | 1, column 6: this is a no-break space
          ? [a]/: b                                     | 1, column 3: a key must be text
          - a:1                                         | 1, column 1: expected an object
          ---                                           | 1, column 1: it is empty
          name: a\7b                                    | 1, column 8: YAML does not allow the character U+0007
          """)
  void refusesABadConfigWithItsPlace(String lines, String message) {
    assertThatThrownBy(() -> Plans.read(lines.replace('/', '\n') + "\n"))
        .isInstanceOf(JsonConfigException.class)
        .hasMessageStartingWith("The config, line " + message);
  }

  @Test
  void aKeyWithNothingAfterItIsASlip() {
    assertThat(Plans.warnings("health:\n  tcp_probe:\n  http_probe: ~\nhelth:\nx-a:\n"))
        .satisfiesExactly(
            blank ->
                assertThat(blank).contains("line 2, column 3: health.tcp_probe: this has no value"),
            unknown -> assertThat(unknown).contains("helth: this field is unknown"));
  }

  @Test
  void aliasesCountTowardTheLimitsAsIfWrittenOut() {
    var wide = new StringBuilder("x-0: &a0 [lol]\n");
    var merged = new StringBuilder("x-0: &a0 {k: v}\n");
    var deep = new StringBuilder("x-0: &a0 []\n");
    for (int i = 1; i < 300; i++) {
      wide.append("x-%d: &a%1$d [*a%d, *a%2$d]\n".formatted(i, i - 1));
      merged.append("x-%d: &a%1$d {<<: [*a%d, *a%2$d]}\n".formatted(i, i - 1));
      deep.append("x-%d: &a%1$d [*a%d]\n".formatted(i, i - 1));
    }
    assertThatThrownBy(() -> Plans.read(wide.toString()))
        .hasMessageContaining("aliases written out");
    assertThatThrownBy(() -> Plans.read(merged.toString()))
        .hasMessageContaining("aliases written out");
    assertThatThrownBy(() -> Plans.read(deep.toString())).hasMessageContaining("200 deep");
    assertThatThrownBy(() -> Plans.read("a: " + "[".repeat(5000))).hasMessageContaining("200 deep");
    assertThatThrownBy(() -> Plans.read("a: " + "{<<: ".repeat(5000)))
        .hasMessageContaining("200 deep");
  }

  /**
   * To fuzz at length, set the property {@code fuzz.rounds}, and {@code fuzz.seed} for new texts.
   */
  @Test
  void anyDamageGivesAPlanOrAnErrorWithAPlace() {
    var random = new Random(Long.getLong("fuzz.seed", 1));
    List<String> scraps =
        List.of(
            "\n",
            " ",
            "\t",
            ":",
            ": ",
            "- ",
            "? ",
            "{",
            "}",
            "[",
            "]",
            ",",
            "\"",
            "'",
            "\\",
            "\\x",
            "\\U",
            "\\UFFFFFFFF",
            "#",
            "&a ",
            "*a",
            "*defaults",
            "<<: ",
            "!",
            "!!",
            "!<%",
            "|",
            ">9",
            "%",
            "\n%YAML 9.9\n",
            "\n---\n",
            "\n...\n",
            "~",
            "0",
            "-1",
            "\0",
            "\ud83d",
            "\u2028",
            "\uFEFF");
    int plans = 0;
    int rounds = Integer.getInteger("fuzz.rounds", 400);
    for (int round = 0; round < rounds; round++) {
      var text = new StringBuilder(round % 3 == 0 ? JSON : YAML);
      for (int edits = 1 + random.nextInt(3); edits > 0; edits--) {
        int at = random.nextInt(text.length() + 1);
        int cut = random.nextInt(20) == 0 ? text.length() : random.nextInt(4);
        text.replace(at, at + cut, scraps.get(random.nextInt(scraps.size())));
      }
      try {
        Plans.read(text.toString());
        plans++;
      } catch (JsonConfigException e) {
        assertThat(e.getMessage())
            .as("%s", text)
            .startsWith("The config, line ")
            .doesNotContain("\n");
      } catch (RuntimeException e) {
        throw new AssertionError(text.toString(), e);
      }
    }
    assertThat(plans).isBetween(rounds / 20, rounds / 2);
  }

  @Test
  void withoutTheLibraryJsonWorksAndYamlNamesIt() throws Exception {
    var path = new ArrayList<URL>();
    for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
      if (!entry.contains("snakeyaml")) {
        path.add(Path.of(entry).toUri().toURL());
      }
    }
    ClassLoader before = Thread.currentThread().getContextClassLoader();
    try (var loader =
        new URLClassLoader(path.toArray(URL[]::new), ClassLoader.getPlatformClassLoader())) {
      Thread.currentThread().setContextClassLoader(loader);
      var parse = loader.loadClass(JsonRouter.class.getName()).getMethod("parse", String.class);
      ((AutoCloseable) parse.invoke(null, "{}")).close();

      assertThatThrownBy(() -> parse.invoke(null, "name: a"))
          .cause()
          .hasMessageContaining("add the library org.snakeyaml:snakeyaml-engine");
    } finally {
      Thread.currentThread().setContextClassLoader(before);
    }
  }
}
