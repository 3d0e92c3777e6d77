package io.fairlead.checks;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.sun.source.util.JavacTask;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticCollector;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.ToolProvider;

/**
 * Compiles snippets by the conventions in CONTRIBUTING.md.
 *
 * <p>Each page gets a package of its own, so it sees only the public API and its own classes. What
 * is wrapped around a snippet adds no line, so the compiler's line numbers are the page's.
 */
final class SnippetCompiler implements AutoCloseable {
  private static final List<String> OPTIONS = List.of("--release", "17", "-proc:none");
  private static final Pattern LEADING_IMPORTS =
      Pattern.compile("(?:(?:\\s|//.*)*+import\\s[^;]+;)*");
  private static final String IMPLIED_IMPORTS =
      Stream.concat(
              Project.publishedPackages().stream().filter(Project::isApi),
              Stream.of("util", "util.concurrent", "time", "io", "net", "net.http", "nio.file")
                  .map(name -> "java." + name))
          .map(name -> "import " + name + ".*;")
          .collect(joining("", "", "import org.junit.jupiter.api.Test;"));
  private static final String GIVENS =
      "List<Endpoint> servers; Balancer<Endpoint> balancer;"
          + "abstract String fetch(Endpoint server);"
          + "abstract CompletableFuture<String> fetchAsync(Endpoint server);";

  private final JavaCompiler javac = ToolProvider.getSystemJavaCompiler();
  private final JavaFileManager files = javac.getStandardFileManager(null, Locale.ROOT, UTF_8);

  /** Returns the errors in the snippets of one page, each as {@code page:line: message}. */
  List<String> errors(List<Snippet> snippets) throws IOException {
    var sources = new ArrayList<Source>();
    for (Snippet snippet : snippets) {
      sources.add(source(snippet, isClass(snippet) ? snippet.code() : inMethod(snippet)));
    }
    var diagnostics = new DiagnosticCollector<JavaFileObject>();
    task(sources, diagnostics).analyze();
    return errors(diagnostics);
  }

  @Override
  public void close() throws IOException {
    files.close();
  }

  private boolean isClass(Snippet snippet) throws IOException {
    var diagnostics = new DiagnosticCollector<JavaFileObject>();
    task(List.of(source(snippet, snippet.code())), diagnostics).parse();
    return errors(diagnostics).isEmpty();
  }

  private static String inMethod(Snippet snippet) {
    Matcher imports = LEADING_IMPORTS.matcher(snippet.code());
    int end = imports.lookingAt() ? imports.end() : 0;
    return "%s abstract class Line%d { %s void run() throws Throwable { %s}}"
        .formatted(
            snippet.code().substring(0, end),
            snippet.line(),
            GIVENS,
            snippet.code().substring(end));
  }

  private static Source source(Snippet snippet, String code) {
    return new Source(
        snippet.page(), "package page;" + IMPLIED_IMPORTS + "\n".repeat(snippet.line() - 1) + code);
  }

  private JavacTask task(List<Source> sources, DiagnosticCollector<JavaFileObject> diagnostics) {
    return (JavacTask) javac.getTask(null, files, diagnostics, OPTIONS, null, sources);
  }

  private static List<String> errors(DiagnosticCollector<JavaFileObject> diagnostics) {
    return diagnostics.getDiagnostics().stream()
        .filter(diagnostic -> diagnostic.getKind() == Diagnostic.Kind.ERROR)
        .map(
            error ->
                "%s:%d: %s"
                    .formatted(
                        error.getSource() == null ? "javac" : error.getSource().getName(),
                        error.getLineNumber(),
                        error.getMessage(Locale.ROOT)))
        .toList();
  }
}
