package io.fairlead.checks;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SnippetsTest {
  @AutoClose private static final SnippetCompiler compiler = new SnippetCompiler();

  @TestFactory
  List<DynamicTest> everyPageCompiles() {
    var tests = new ArrayList<DynamicTest>();
    for (Path page : Project.pages()) {
      String name = Project.ROOT.relativize(page).toString();
      List<Snippet> snippets = Snippet.findAll(name, Project.read(page));
      if (!snippets.isEmpty()) {
        tests.add(dynamicTest(name, () -> assertThat(compiler.errors(snippets)).isEmpty()));
      }
    }
    assertThat(tests).as("pages with Java in them").isNotEmpty();
    return tests;
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          balancer.noSuchMethod();                       | cannot find symbol
          int count = balancer.pick();                   | incompatible types
          balancer.pick()                                | expected
          String unset; unset.length();                  | might not have been initialized
          io.fairlead.MemberRegistry hidden;                     | is not public
          new AtomicInteger();                           | cannot find symbol
          servers.getFirst();                            | cannot find symbol
          class Mine implements Policy {}                | does not override abstract method
          class Mine { Object given = balancer; }        | cannot find symbol
          """)
  void rejectsABrokenSnippetAtItsLine(String code, String message) throws IOException {
    assertThat(errors("# Title\n\n```java\nimport java.text.Format;\n" + code + "\n```\n"))
        .singleElement()
        .asString()
        .startsWith("page.md:5: ")
        .contains(message);
  }

  @Test
  void acceptsClassesAndStatements() throws IOException {
    String page =
        """
        ```java
        public final class First implements Policy {
          public Picker build(Pool pool, Picker previous) { return request -> null; }
        }
        ```
        ```java
        import java.util.concurrent.atomic.AtomicInteger;

        record Count(AtomicInteger calls) {}
        Balancer<Endpoint> balancer = Balancer.builder(new First()).build();
        Files.writeString(Path.of(fetch(servers.get(0))), fetchAsync(balancer.pick()).get());
        ```
        """;
    assertThat(errors(page)).isEmpty();
  }

  @Test
  void findsJavaBlocksWhereverTheyStand() {
    String page =
        """
        1. In a list:
           ```java
           a();
           ```
        > ~~~ Java
        > b();
        > ~~~
        ````markdown
        ```java
        quoted();
        ```
        ````
        ```javascript
        other();
        ```
        """;
    assertThat(Snippet.findAll("p", page))
        .containsExactly(new Snippet("p", 3, "a();\n"), new Snippet("p", 6, "b();\n"));
  }

  @Test
  void rejectsABlockThatNeverCloses() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Snippet.findAll("page.md", "text\n```java\na();\n"))
        .withMessageStartingWith("page.md:2: ");
  }

  private static List<String> errors(String markdown) throws IOException {
    return compiler.errors(Snippet.findAll("page.md", markdown));
  }
}
