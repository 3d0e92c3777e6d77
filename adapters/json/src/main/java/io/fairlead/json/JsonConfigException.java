package io.fairlead.json;

import io.fairlead.picker.ConfigException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Thrown for a bad config. The message gives the line, the column, the field and what is wrong. */
public final class JsonConfigException extends ConfigException {
  private static final long serialVersionUID = 1L;

  /** The line, from 1. */
  private final int line;

  /** The column, from 1. */
  private final int column;

  JsonConfigException(
      String origin,
      TextPosition at,
      List<Object> path,
      String problem,
      @Nullable Throwable cause) {
    super(origin + ", line " + at.line() + ", column " + at.column(), path, problem, cause);
    this.line = at.line();
    this.column = at.column();
  }

  /** Returns the line, from 1. For a missing field it is that of the object that lacks it. */
  public int line() {
    return line;
  }

  /** Returns the column, in characters from 1. */
  public int column() {
    return column;
  }
}
