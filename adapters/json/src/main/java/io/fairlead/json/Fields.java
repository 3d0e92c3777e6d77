package io.fairlead.json;

import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;

/** Ways to read a {@link Config}'s fields that put each error at the field that caused it. */
final class Fields {
  private Fields() {}

  /** Gives the field {@code name}, if it is present, to a builder's {@code setter}. */
  static <T> void set(
      Config object, String name, Function<Config, T> reader, Function<T, ?> setter) {
    Config field = object.get(name);
    if (field.isPresent()) {
      field.map(reader.andThen(setter));
    }
  }

  /** Returns the name of the one field that is present, or else the first. */
  static String oneOf(Config object, String... names) {
    List<String> present = Stream.of(names).filter(name -> object.get(name).isPresent()).toList();
    if (present.size() > 1) {
      throw object.get(present.get(1)).error("cannot stand beside " + present.get(0));
    }
    return present.isEmpty() ? names[0] : present.get(0);
  }

  static int count(Config field) {
    return field.map(value -> Checks.atLeast("it", value.asInt(), 0));
  }
}
