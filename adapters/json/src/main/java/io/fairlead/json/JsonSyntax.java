package io.fairlead.json;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.io.JsonEOFException;
import com.fasterxml.jackson.core.json.JsonReadFeature;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Parses JSON, with the comments and loose quoting that people use in files. */
final class JsonSyntax {
  private static final JsonFactory FACTORY =
      JsonFactory.builder()
          .enable(JsonReadFeature.ALLOW_JAVA_COMMENTS)
          .enable(JsonReadFeature.ALLOW_YAML_COMMENTS)
          .enable(JsonReadFeature.ALLOW_TRAILING_COMMA)
          .enable(JsonReadFeature.ALLOW_SINGLE_QUOTES)
          .enable(JsonReadFeature.ALLOW_UNQUOTED_FIELD_NAMES)
          .disable(JsonFactory.Feature.CANONICALIZE_FIELD_NAMES)
          .build();

  private final TreeBuilder tree;
  private final JsonParser parser;

  private JsonSyntax(TreeBuilder tree, JsonParser parser) {
    this.tree = tree;
    this.parser = parser;
  }

  static ConfigTree parse(ConfigText source) {
    try (JsonParser parser = FACTORY.createParser(source.text().toCharArray())) {
      return new JsonSyntax(new TreeBuilder(source.origin()), parser).document();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private ConfigTree document() throws IOException {
    try {
      JsonToken first = parser.nextToken();
      if (first == null) {
        throw tree.error(positionOf(parser.currentLocation()), "it is empty; expected an object");
      } else if (first != JsonToken.START_OBJECT) {
        throw tree.error(here(), "expected an object, which starts with {");
      }
      TextPosition start = here();
      Map<String, @Nullable Object> root = object();
      if (parser.nextToken() != null) {
        throw tree.error(here(), "there is more after the closing }");
      }
      return tree.build(root, start);
    } catch (JsonProcessingException e) {
      TextPosition at =
          positionOf(Objects.requireNonNullElse(e.getLocation(), parser.currentLocation()));
      // The parser reads a key and the start of its value in one step, so it may be a key ahead.
      JsonStreamContext context = parser.getParsingContext();
      throw context.hasCurrentName() && context.getNestingDepth() > tree.depth()
          ? tree.errorInField(context.getCurrentName(), at, explain(e))
          : tree.error(at, explain(e));
    }
  }

  private static String explain(JsonProcessingException e) {
    // Jackson ends some messages with advice on its own settings, which users cannot change.
    return e instanceof JsonEOFException
        ? "the text ends too soon; a quote, bracket or comment is not closed"
        : Checks.printable(
            e.getOriginalMessage()
                .replaceFirst("(?s)(: enable `|, from `| \\(for \\w+ starting).*", ""));
  }

  private Map<String, @Nullable Object> object() throws IOException {
    TreeBuilder.Fields fields = tree.newObject();
    while (parser.nextToken() != JsonToken.END_OBJECT) {
      fields.begin(parser.currentName(), here());
      parser.nextToken();
      fields.end(value());
    }
    return fields.finish();
  }

  private List<@Nullable Object> list() throws IOException {
    TreeBuilder.Items items = tree.newList();
    while (parser.nextToken() != JsonToken.END_ARRAY) {
      items.begin(here());
      items.end(value());
    }
    return items.finish();
  }

  private @Nullable Object value() throws IOException {
    return switch (parser.currentToken()) {
      case START_OBJECT -> object();
      case START_ARRAY -> list();
      case VALUE_NULL -> null;
      default -> tree.shared(parser.getText());
    };
  }

  private TextPosition here() {
    return positionOf(parser.currentTokenLocation());
  }

  private static TextPosition positionOf(JsonLocation at) {
    return new TextPosition(Math.max(1, at.getLineNr()), Math.max(1, at.getColumnNr()));
  }
}
