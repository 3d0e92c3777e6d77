package io.fairlead.checks;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** The files of the checkout that these tests run in. */
final class Project {
  static final Path ROOT = Path.of("").toAbsolutePath().getParent();

  private static final Pattern MANAGED = Pattern.compile("<artifactId>fairlead-(\\w+)<");

  private static final Pattern INTERNAL = Pattern.compile("\\binternal\\b");

  private Project() {}

  /** Returns every Markdown page, the README among them. */
  static List<Path> pages() {
    return filesUnder(ROOT).filter(file -> file.toString().endsWith(".md")).toList();
  }

  /** Returns the main Java files of the modules in the BOM, outside their internal packages. */
  static List<Path> apiSources() {
    return sourceRoots()
        .flatMap(Project::javaFiles)
        .filter(file -> isApi(ROOT.relativize(file).toString()))
        .toList();
  }

  /** Returns whether users may use the package, or the file, of that {@code name}. */
  static boolean isApi(String name) {
    return !INTERNAL.matcher(name).find();
  }

  /** Returns the packages of the modules in the BOM. */
  static SortedSet<String> publishedPackages() {
    var packages = new TreeSet<String>();
    for (Path root : sourceRoots().toList()) {
      javaFiles(root)
          .map(file -> root.relativize(file.getParent()).toString().replaceAll("[/\\\\]", "."))
          .filter(name -> !name.isEmpty())
          .forEach(packages::add);
    }
    return packages;
  }

  static String read(Path file) {
    try {
      return Files.readString(file);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static Stream<Path> sourceRoots() {
    return MANAGED
        .matcher(read(ROOT.resolve("bom/pom.xml")))
        .results()
        .map(match -> match.group(1))
        .filter(name -> !name.equals("parent") && !name.equals("bom"))
        .map(name -> Files.exists(ROOT.resolve(name)) ? name : "adapters/" + name)
        .map(folder -> ROOT.resolve(folder).resolve("src/main/java"));
  }

  private static Stream<Path> javaFiles(Path root) {
    return filesUnder(root).filter(file -> file.toString().endsWith(".java"));
  }

  private static Stream<Path> filesUnder(Path folder) {
    try (Stream<Path> entries = Files.list(folder)) {
      return entries.sorted().toList().stream()
          .filter(entry -> !entry.getFileName().toString().matches("\\..*|target"))
          .flatMap(entry -> Files.isDirectory(entry) ? filesUnder(entry) : Stream.of(entry));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
