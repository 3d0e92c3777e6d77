package io.fairlead.checks;

import java.net.URI;
import javax.tools.SimpleJavaFileObject;

/** Java source in memory, which may declare a public class of any name. */
final class Source extends SimpleJavaFileObject {
  private final String origin;
  private final String text;

  Source(String origin, String text) {
    super(URI.create("memory:///Source.java"), Kind.SOURCE);
    this.origin = origin;
    this.text = text;
  }

  @Override
  public String getName() {
    return origin;
  }

  @Override
  public CharSequence getCharContent(boolean ignoreEncodingErrors) {
    return text;
  }

  @Override
  public boolean isNameCompatible(String simpleName, Kind kind) {
    return !simpleName.endsWith("-info");
  }
}
