package io.fairlead.json;

/** A place in a text, counted from 1. */
record TextPosition(int line, int column) {
  static final TextPosition START = new TextPosition(1, 1);

  /** Returns the position that {@link #pack} was called on. */
  static TextPosition unpack(long packed) {
    return new TextPosition((int) (packed >>> 32), (int) packed);
  }

  /** Returns this as one number, for a tree that keeps millions. */
  long pack() {
    return (long) line << 32 | column;
  }

  /** Returns the place just after {@code text}. */
  static TextPosition after(String text) {
    String plain = text.replace("\r\n", "\n").replace('\r', '\n');
    int breaks = (int) plain.chars().filter(c -> c == '\n').count();
    return new TextPosition(breaks + 1, plain.length() - plain.lastIndexOf('\n'));
  }
}
