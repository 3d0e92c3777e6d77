package io.fairlead.checks;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A fenced Java block, whose code starts at {@code line} of {@code page}. */
record Snippet(String page, int line, String code) {
  private static final Pattern FENCE = Pattern.compile("([\\s>]*)(`{3,}|~{3,})\\s*(\\w*)[^`]*");

  /** Returns the Java blocks of a Markdown page, those in lists and quotes included. */
  static List<Snippet> findAll(String page, String markdown) {
    var snippets = new ArrayList<Snippet>();
    List<String> lines = markdown.lines().toList();
    int next = 0;
    while (next < lines.size()) {
      Matcher fence = FENCE.matcher(lines.get(next++));
      if (!fence.matches()) {
        continue;
      }
      int fenceLine = next;
      String margin = "^[\\s>]{0," + fence.group(1).length() + "}";
      var code = new StringBuilder();
      for (; next < lines.size() && !closes(lines.get(next), fence.group(2)); next++) {
        code.append(lines.get(next).replaceFirst(margin, "")).append('\n');
      }
      if (next++ == lines.size()) {
        throw new IllegalArgumentException(page + ":" + fenceLine + ": this block never closes");
      }
      if (fence.group(3).equalsIgnoreCase("java")) {
        snippets.add(new Snippet(page, fenceLine + 1, code.toString()));
      }
    }
    return snippets;
  }

  private static boolean closes(String line, String fence) {
    return line.matches("[\\s>]*" + fence + "+\\s*");
  }
}
