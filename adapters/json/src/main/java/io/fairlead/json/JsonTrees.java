package io.fairlead.json;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.io.JsonEOFException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import io.fairlead.picker.Config;
import io.fairlead.picker.ConfigException;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Parses JSON into plain maps, lists and strings. Numbers stay as they were written, since a {@link
 * Config} reads them from text. No places are kept: an error reads the text again for its own.
 */
final class JsonTrees {
  private static final int DEEPEST_NESTING = 200;

  private static final JsonFactory FACTORY =
      JsonFactory.builder()
          .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS)
          .enable(JsonReadFeature.ALLOW_YAML_COMMENTS)
          .enable(JsonReadFeature.ALLOW_TRAILING_COMMA)
          .enable(JsonReadFeature.ALLOW_SINGLE_QUOTES)
          .enable(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES)
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .build();

  private final ConfigText source;
  private final JsonParser parser;
  private final List<Object> path = new ArrayList<>();

  private JsonTrees(ConfigText source, JsonParser parser) {
    this.source = source;
    this.parser = parser;
  }

  static Map<String, @Nullable Object> parse(ConfigText source) {
    try (JsonParser parser = open(source)) {
      return new JsonTrees(source, parser).document();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Returns {@code error} with the place of as much of its path as is in the text. */
  static JsonConfigException locate(ConfigText source, ConfigException error) {
    try (JsonParser parser = open(source)) {
      parser.nextToken();
      JsonLocation at = parser.currentTokenLocation();
      for (Object step : error.path()) {
        at = Objects.requireNonNullElse(seek(parser, step), at);
      }
      return new JsonConfigException(
          source.origin(), positionOf(at), error.path(), error.problem(), error);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Moves from the start of an object or a list to the value at {@code step}, if there is one. */
  private static @Nullable JsonLocation seek(JsonParser parser, Object step) throws IOException {
    if (!parser.currentToken().isStructStart()) {
      return null;
    }
    for (int index = 0; !parser.nextToken().isStructEnd(); index++) {
      JsonLocation at = parser.currentTokenLocation();
      Object here = index;
      if (parser.currentToken() == JsonToken.FIELD_NAME) {
        here = parser.currentName();
        parser.nextToken();
      }
      if (here.equals(step)) {
        return at;
      }
      parser.skipChildren();
    }
    return null;
  }

  private static JsonParser open(ConfigText source) throws IOException {
    return FACTORY.createParser(source.text().toCharArray());
  }

  private Map<String, @Nullable Object> document() throws IOException {
    try {
      JsonToken first = parser.nextToken();
      if (first == null) {
        throw error(parser.currentLocation(), "it is empty; expected an object");
      } else if (first != JsonToken.START_OBJECT) {
        throw error(parser.currentTokenLocation(), "expected an object, which starts with {");
      }
      Map<String, @Nullable Object> root = object();
      if (parser.nextToken() != null) {
        throw error(parser.currentTokenLocation(), "there is more after the closing }");
      }
      return root;
    } catch (JsonProcessingException e) {
      // The parser reads a key and the start of its value in one step, which failed half-way.
      JsonStreamContext context = parser.getParsingContext();
      if (context.hasCurrentName() && context.getNestingDepth() > path.size()) {
        path.add(context.getCurrentName());
      }
      throw error(
          Objects.requireNonNullElse(e.getLocation(), parser.currentLocation()), explain(e));
    }
  }

  private static String explain(JsonProcessingException e) {
    // The tails that are cut speak of the parser's own settings.
    return e instanceof JsonEOFException
        ? "the text ends too soon; a quote, bracket or comment is not closed"
        : Checks.printable(
            e.getOriginalMessage()
                .replaceFirst("(?s)(: enable `|, from `| \\(for \\w+ starting).*", ""));
  }

  private Map<String, @Nullable Object> object() throws IOException {
    var fields = new LinkedHashMap<String, @Nullable Object>(4);
    while (parser.nextToken() != JsonToken.END_OBJECT) {
      String key = parser.currentName();
      path.add(key);
      if (fields.containsKey(key)) {
        throw error(parser.currentTokenLocation(), "this key is in its object twice");
      }
      parser.nextToken();
      fields.put(key, value());
    }
    return fields;
  }

  private List<@Nullable Object> list() throws IOException {
    var items = new ArrayList<@Nullable Object>();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      path.add(items.size());
      items.add(value());
    }
    return items;
  }

  /** Reads the value at the end of the path, and steps back from it. */
  private @Nullable Object value() throws IOException {
    if (path.size() > DEEPEST_NESTING) {
      path.clear();
      throw error(parser.currentTokenLocation(), "values may nest at most 200 deep");
    }
    Object value =
        switch (parser.currentToken()) {
          case START_OBJECT -> object();
          case START_ARRAY -> list();
          case VALUE_NULL -> null;
          default -> parser.getText();
        };
    path.remove(path.size() - 1);
    return value;
  }

  private JsonConfigException error(JsonLocation at, String problem) {
    return new JsonConfigException(source.origin(), positionOf(at), path, problem, null);
  }

  private static TextPosition positionOf(JsonLocation at) {
    return new TextPosition(Math.max(1, at.getLineNr()), Math.max(1, at.getColumnNr()));
  }
}
