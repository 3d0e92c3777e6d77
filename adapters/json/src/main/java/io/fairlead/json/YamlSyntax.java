package io.fairlead.json;

import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.snakeyaml.engine.v2.api.LoadSettings;
import org.snakeyaml.engine.v2.events.AliasEvent;
import org.snakeyaml.engine.v2.events.CollectionStartEvent;
import org.snakeyaml.engine.v2.events.Event;
import org.snakeyaml.engine.v2.events.NodeEvent;
import org.snakeyaml.engine.v2.events.ScalarEvent;
import org.snakeyaml.engine.v2.exceptions.Mark;
import org.snakeyaml.engine.v2.exceptions.MarkedYamlEngineException;
import org.snakeyaml.engine.v2.exceptions.ReaderException;
import org.snakeyaml.engine.v2.exceptions.YamlEngineException;
import org.snakeyaml.engine.v2.parser.Parser;
import org.snakeyaml.engine.v2.parser.ParserImpl;
import org.snakeyaml.engine.v2.scanner.StreamReader;

/**
 * Parses YAML. This is the only class that needs the optional library.
 *
 * <p>It reads the library's events and not its objects. The library therefore never guesses a
 * value's type or makes an instance for a tag, and limits apply as the text is read.
 *
 * <p>An alias shares the value of its anchor, which costs no memory here. But the readers visit
 * that value once for each alias, so a few lines could stand for billions of values. Each anchor
 * remembers its size and depth written out in full, and each alias counts these against the limits.
 */
final class YamlSyntax {
  private static final Set<String> NULLS = Set.of("", "~", "null", "Null", "NULL");
  private static final char NO_BREAK_SPACE = '\u00a0';
  private static final Pattern KEY = Pattern.compile("[ -]*\\w[\\w-]*:");
  private static final String STANDARD_TAG = "tag:yaml.org,2002:";
  private static final Set<String> PLAIN_TYPES =
      Set.of("str", "int", "float", "bool", "null", "map", "seq", "merge");

  // The library holds a whole line at four bytes a character, and copies it for each buffer read.
  private static final int LONGEST_LINE = 1_000_000;
  private static final int LARGEST_BUFFER = 1 << 16;

  private final TreeBuilder tree;
  private final Parser parser;
  private final Map<String, Anchored> anchors = new HashMap<>();

  /** The characters that the values so far would take as compact JSON, aliases written out. */
  private long size;

  /** The greatest depth reached within the value being read. */
  private int deepest;

  private record Anchored(@Nullable Object value, long size, int height) {}

  private YamlSyntax(ConfigText source) {
    tree = new TreeBuilder(source.origin());
    LoadSettings settings =
        LoadSettings.builder()
            .setCodePointLimit(Integer.MAX_VALUE) // the text's size has been checked
            .setBufferSize(Math.min(source.text().length() + 2, LARGEST_BUFFER))
            .build();
    parser = new ParserImpl(settings, new StreamReader(settings, source.text()));
  }

  static ConfigTree parse(ConfigText source) {
    var syntax = new YamlSyntax(source);
    syntax.checkLines(source.text());
    try {
      return syntax.stream();
    } catch (MarkedYamlEngineException e) {
      throw syntax.tree.error(positionOf(e.getProblemMark()), explain(e));
    } catch (ReaderException e) {
      String text = source.text();
      throw syntax.tree.error(
          TextPosition.after(text.substring(0, Math.max(0, text.indexOf(e.getCodePoint())))),
          "YAML does not allow the character U+%04X".formatted(e.getCodePoint()));
    } catch (JsonConfigException e) {
      throw e;
    } catch (YamlEngineException | IllegalArgumentException e) {
      throw syntax.tree.error(
          TextPosition.START, "this is not valid YAML: " + Checks.quote(e.toString()));
    }
  }

  private void checkLines(String text) {
    int start = 0;
    for (int i = 0; i < text.length(); i++) {
      if (text.charAt(i) == '\n' || text.charAt(i) == '\r') {
        start = i + 1;
      } else if (text.charAt(i) == NO_BREAK_SPACE && followsAKey(text, start, i)) {
        throw tree.error(
            TextPosition.after(text.substring(0, i)),
            "this is a no-break space, as pasted from a web page; type a plain space");
      } else if (i - start == LONGEST_LINE) {
        throw tree.error(
            TextPosition.after(text.substring(0, i)),
            "a line of YAML may have at most 1,000,000 characters");
      }
    }
  }

  /** YAML would take such a line for one long value, and then fail somewhere else. */
  private static boolean followsAKey(String text, int lineStart, int at) {
    return at - lineStart < 200 && KEY.matcher(text).region(lineStart, at).matches();
  }

  private static String explain(MarkedYamlEngineException e) {
    String context =
        e.getContext() == null || e.getContext().isEmpty() ? "" : ", " + e.getContext();
    String problem = e.getProblem() + context;
    return "this is not valid YAML: "
        + Checks.printable(problem.substring(0, Math.min(300, problem.length())))
        + (problem.contains("TAB")
            ? ""
            : ". Check the indentation, and quote values such as \"[::1]:80\"");
  }

  private ConfigTree stream() {
    parser.next();
    ConfigTree config = null;
    while (parser.next().getEventId() == Event.ID.DocumentStart) {
      Event first = parser.next();
      TextPosition start = positionOf(first.getStartMark());
      // A stray --- at either end makes an empty document, which does no harm.
      if (!isBlank(first)) {
        if (config != null) {
          throw tree.error(start, "a config is one document, but another follows ---");
        } else if (first.getEventId() != Event.ID.MappingStart) {
          throw tree.error(
              start, "expected an object: JSON's {...}, or YAML's lines of key: value");
        }
        config = tree.build(object(), start);
      }
      parser.next();
    }
    if (config == null) {
      throw tree.error(TextPosition.START, "it is empty; expected an object");
    }
    return config;
  }

  private @Nullable Object value(Event event) {
    if (event instanceof AliasEvent alias) {
      return resolve(alias);
    }
    Optional<String> anchor = ((NodeEvent) event).getAnchor().map(Object::toString);
    anchor.ifPresent(anchors::remove); // so that an alias within the value finds nothing
    long sizeBefore = size;
    int deepestBefore = deepest;
    deepest = tree.depth();
    Object value;
    if (event instanceof ScalarEvent scalar) {
      checkTag(scalar.getTag(), event);
      size += scalar.getValue().length() + 1;
      value = isNull(scalar) ? null : tree.shared(scalar.getValue());
    } else {
      checkTag(((CollectionStartEvent) event).getTag(), event);
      size += 2;
      value = event.getEventId() == Event.ID.MappingStart ? object() : list();
    }
    if (anchor.isPresent()) {
      anchors.put(anchor.get(), new Anchored(value, size - sizeBefore, deepest - tree.depth()));
    }
    deepest = Math.max(deepest, deepestBefore);
    return value;
  }

  private @Nullable Object resolve(AliasEvent alias) {
    TextPosition at = positionOf(alias.getStartMark());
    String name = alias.getAlias().getValue();
    Anchored target = anchors.get(name);
    if (target == null) {
      throw tree.error(at, "no anchor " + Checks.quote(name) + " is complete before this alias");
    }
    size += target.size;
    deepest = Math.max(deepest, tree.depth() + target.height);
    if (deepest > TreeBuilder.DEEPEST_NESTING) {
      throw tree.tooDeep(at);
    } else if (size > ConfigText.MOST_BYTES) {
      throw tree.error(at, "with its aliases written out, " + ConfigText.SIZE_RULE);
    }
    return target.value;
  }

  private Map<String, @Nullable Object> object() {
    TreeBuilder.Fields fields = tree.newObject();
    var merged = new ArrayList<Map<?, ?>>(0);
    for (Event key = parser.next(); key.getEventId() != Event.ID.MappingEnd; key = parser.next()) {
      TextPosition at = positionOf(key.getStartMark());
      if (key instanceof ScalarEvent scalar && scalar.isPlain() && scalar.getValue().equals("<<")) {
        merged.addAll(objectsToMerge(at));
        continue;
      }
      fields.begin(keyText(key, at), at);
      Event first = parser.next();
      if (isBlank(first)) {
        tree.noteBlank();
      }
      fields.end(value(first));
    }
    merged.forEach(fields::fillFrom); // last, because an object's own keys win wherever they stand
    return fields.finish();
  }

  private String keyText(Event key, TextPosition at) {
    Object text = key instanceof CollectionStartEvent ? null : value(key);
    if (key instanceof ScalarEvent scalar) {
      return scalar.getValue();
    } else if (text instanceof String aliased) {
      return aliased;
    }
    throw tree.error(at, "a key must be text; quote a value such as \"[::1]:80\"");
  }

  private List<Map<?, ?>> objectsToMerge(TextPosition at) {
    // Read as a field of its own, so that merges within merges count toward the depth.
    TreeBuilder.Fields holder = tree.newObject();
    holder.begin("<<", at);
    Object value = value(parser.next());
    var objects = new ArrayList<Map<?, ?>>();
    for (Object item : value instanceof List<?> list ? list : singleton(value)) {
      if (!(item instanceof Map<?, ?> object)) {
        throw tree.error(at, "expected an object to merge, such as *defaults, or a list of them");
      }
      objects.add(object);
    }
    holder.end(value);
    return objects;
  }

  private static List<?> singleton(@Nullable Object value) {
    return List.of(value == null ? "" : value);
  }

  private List<@Nullable Object> list() {
    TreeBuilder.Items items = tree.newList();
    for (Event item = parser.next();
        item.getEventId() != Event.ID.SequenceEnd;
        item = parser.next()) {
      items.begin(positionOf(item.getStartMark()));
      items.end(value(item));
    }
    return items.finish();
  }

  private void checkTag(Optional<String> tag, Event event) {
    if (tag.filter(it -> !it.equals("!") && !isPlainType(it)).isPresent()) {
      throw tree.error(
          positionOf(event.getStartMark()),
          "the tag %s is not supported; quote text that starts with !"
              .formatted(Checks.quote(tag.get().replace(STANDARD_TAG, "!!"))));
    }
  }

  private static boolean isPlainType(String tag) {
    return tag.startsWith(STANDARD_TAG)
        && PLAIN_TYPES.contains(tag.substring(STANDARD_TAG.length()));
  }

  private static boolean isNull(ScalarEvent scalar) {
    return scalar
        .getTag()
        .map(tag -> tag.equals(STANDARD_TAG + "null"))
        .orElse(scalar.isPlain() && NULLS.contains(scalar.getValue()));
  }

  private static boolean isBlank(Event event) {
    return event instanceof ScalarEvent scalar && isNull(scalar) && scalar.getValue().isEmpty();
  }

  private static TextPosition positionOf(Optional<Mark> mark) {
    return mark.map(at -> new TextPosition(at.getLine() + 1, at.getColumn() + 1))
        .orElse(TextPosition.START);
  }
}
