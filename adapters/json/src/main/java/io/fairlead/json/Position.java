package io.fairlead.json;

/** A place in a text, counted from 1. */
record Position(int line, int column) {
  static final Position START = new Position(1, 1);

  /** Returns the place just after {@code text}. */
  static Position after(String text) {
    String plain = text.replace("\r\n", "\n").replace('\r', '\n');
    int breaks = (int) plain.chars().filter(c -> c == '\n').count();
    return new Position(breaks + 1, plain.length() - plain.lastIndexOf('\n'));
  }
}
