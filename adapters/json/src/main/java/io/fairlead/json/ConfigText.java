package io.fairlead.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;

/**
 * A config's text, within the size limit and with no byte-order mark.
 *
 * @param origin what errors call it
 */
record ConfigText(String origin, String text) {
  static final int MOST_BYTES = 16 << 20;
  static final String SIZE_RULE = "a config may be at most 16 MB (16,777,216 bytes)";

  static ConfigText of(String text) {
    String origin = "The config";
    if (requireNonNull(text, "json").length() > MOST_BYTES
        || text.getBytes(UTF_8).length > MOST_BYTES) {
      throw tooLarge(origin);
    }
    return new ConfigText(origin, withoutMark(text));
  }

  static ConfigText read(Path file) throws IOException {
    return decode(file, bytesOf(file));
  }

  /** Reads at most one byte more than the limit allows. */
  static byte[] bytesOf(Path file) throws IOException {
    try (InputStream in = Files.newInputStream(file)) {
      return in.readNBytes(MOST_BYTES + 1);
    }
  }

  static ConfigText decode(Path file, byte[] bytes) {
    String origin = Checks.printable(file.toString());
    if (bytes.length > MOST_BYTES) {
      throw tooLarge(origin);
    }
    Charset charset = charsetOf(bytes);
    var chars = CharBuffer.allocate(bytes.length);
    boolean bad = charset.newDecoder().decode(ByteBuffer.wrap(bytes), chars, true).isError();
    String text = withoutMark(chars.flip().toString());
    if (bad) {
      // Guessing a code page would silently change names.
      String problem = "this is not valid " + charset + "; save the file as UTF-8";
      throw new JsonConfigException(origin, TextPosition.after(text), List.of(), problem, null);
    }
    return new ConfigText(origin, text);
  }

  /** Returns whether this came from a file whose name ends in {@code extension}. */
  boolean isNamed(String extension) {
    return origin.toLowerCase(Locale.ROOT).endsWith(extension);
  }

  /** Returns whether a bracket, a slash or nothing comes first, after blanks and # comments. */
  boolean startsLikeJson() {
    boolean inComment = false;
    for (int i = 0; i < text.length(); i++) {
      char c = text.charAt(i);
      inComment = c == '#' || (inComment && c != '\n' && c != '\r');
      if (!inComment && !Character.isWhitespace(c)) {
        return c == '{' || c == '[' || c == '/';
      }
    }
    return true;
  }

  /**
   * A config starts with a byte-order mark or an ASCII character. Without a mark, the zero bytes
   * around that character show the encoding.
   */
  private static Charset charsetOf(byte[] bytes) {
    int head = ByteBuffer.wrap(bytes.length < 4 ? new byte[] {1, 1, 1, 1} : bytes).getInt();
    if (head >>> 16 == 0) {
      return Charset.forName("UTF-32BE");
    } else if ((head & 0xFFFF) == 0) {
      return Charset.forName("UTF-32LE");
    } else if (head >>> 16 == 0xFEFF || head >>> 24 == 0) {
      return StandardCharsets.UTF_16BE;
    }
    return head >>> 16 == 0xFFFE || (head & 0xFF0000) == 0 ? StandardCharsets.UTF_16LE : UTF_8;
  }

  private static String withoutMark(String text) {
    int start = 0;
    while (text.startsWith("\uFEFF", start)) {
      start++;
    }
    return text.substring(start);
  }

  private static JsonConfigException tooLarge(String origin) {
    return new JsonConfigException(origin, TextPosition.START, List.of(), SIZE_RULE, null);
  }
}
