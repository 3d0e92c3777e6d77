package io.fairlead.checks;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

class LinksTest {
  private static final Pattern LINK =
      Pattern.compile("]\\((?!https?:)([^)#\\s]*)(?:#([^)\\s]+))?\\)");

  @Test
  void everyLinkInTheManualLeadsSomewhere() {
    var broken = new ArrayList<String>();
    for (Path page : Project.pages()) {
      LINK.matcher(Project.read(page).replaceAll("(?s)```.*?```", ""))
          .results()
          .forEach(
              link -> {
                Path target = link.group(1).isEmpty() ? page : page.resolveSibling(link.group(1));
                if (!Files.exists(target)
                    || (link.group(2) != null && !anchorsOf(target).contains(link.group(2)))) {
                  broken.add(page.getFileName() + ": " + link.group());
                }
              });
    }
    assertThat(broken).isEmpty();
  }

  private static List<String> anchorsOf(Path page) {
    return Project.read(page)
        .lines()
        .filter(line -> line.startsWith("#"))
        .map(
            line ->
                line.replaceAll("[^\\w -]", "").strip().replace(' ', '-').toLowerCase(Locale.ROOT))
        .toList();
  }
}
