package io.fairlead.kubernetes;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.async.ByteArrayFeeder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * Parses a run of JSON objects from bytes as they arrive, without blocking. It keeps only the
 * fields that this module reads, so annotations and {@code managedFields} take no memory. Not
 * thread-safe.
 */
final class JsonStream {
  /** A page's 20 slices fit even if each has the 1.5 MB that etcd allows by default. */
  static final int MOST_BYTES = 32 << 20;

  private static final Set<String> WANTED =
      Set.of(
          "addressType",
          "addresses",
          "code",
          "conditions",
          "continue",
          "endpoints",
          "items",
          "kind",
          "message",
          "metadata",
          "name",
          "nodeName",
          "object",
          "port",
          "ports",
          "ready",
          "resourceVersion",
          "serving",
          "targetRef",
          "terminating",
          "type",
          "uid",
          "zone");

  private static final JsonFactory FACTORY = new JsonFactory();

  private final JsonParser parser;

  /** The objects and lists that are open, innermost first. */
  private final Deque<Container> open = new ArrayDeque<>();

  private long bytesInObject;

  private static final class Container {
    final Map<String, Object> fields = new HashMap<>(8);
    final List<Object> items = new ArrayList<>();
    final boolean isList;
    final boolean kept;
    String name = "";

    Container(boolean isList, boolean kept) {
      this.isList = isList;
      this.kept = kept;
    }

    boolean keepsNext() {
      return kept && (isList || WANTED.contains(name));
    }

    void add(Object value) {
      if (isList) {
        items.add(value);
      } else {
        fields.put(name, value);
      }
    }
  }

  JsonStream() throws IOException {
    parser = FACTORY.createNonBlockingByteArrayParser();
  }

  /** Returns the objects that {@code chunk} completes. */
  List<JsonObject> feed(ByteBuffer chunk) throws IOException {
    var bytes = new byte[chunk.remaining()];
    chunk.get(bytes);
    bytesInObject += bytes.length;
    if (bytesInObject > MOST_BYTES) {
      throw new IOException("a page or an event may be at most 32 MB");
    }
    var complete = new ArrayList<JsonObject>(1);
    try {
      ((ByteArrayFeeder) parser.getNonBlockingInputFeeder()).feedInput(bytes, 0, bytes.length);
      for (JsonToken token; (token = parser.nextToken()) != JsonToken.NOT_AVAILABLE; ) {
        take(token, complete);
      }
    } catch (JsonProcessingException e) {
      // Jackson's message quotes the text, which may be a proxy's page that repeats the token.
      throw new IOException("the answer is not valid JSON");
    }
    return complete;
  }

  /** Returns whether an object has begun and not ended. */
  boolean isMidObject() {
    return !open.isEmpty();
  }

  private void take(JsonToken token, List<JsonObject> complete) throws IOException {
    Container current = open.peek();
    if (current == null) {
      if (token != JsonToken.START_OBJECT) {
        throw new IOException("the answer is not a JSON object");
      }
      open.push(new Container(/* isList= */ false, /* kept= */ true));
    } else if (token == JsonToken.FIELD_NAME) {
      current.name = parser.currentName();
    } else if (token.isStructStart()) {
      open.push(new Container(token == JsonToken.START_ARRAY, current.keepsNext()));
    } else if (token.isStructEnd()) {
      open.pop();
      Container outer = open.peek();
      if (outer == null) {
        complete.add(new JsonObject(current.fields));
        bytesInObject = 0;
      } else if (current.kept) {
        outer.add(current.isList ? current.items : current.fields);
      }
    } else if (token != JsonToken.VALUE_NULL && current.keepsNext()) {
      current.add(parser.getText());
    }
  }
}
