import org.jspecify.annotations.NullMarked;

/** A Micrometer binder for any router. */
@NullMarked
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"})
module io.fairlead.micrometer {
  requires transitive io.fairlead;
  requires transitive micrometer.core;
  requires static org.jspecify;

  exports io.fairlead.micrometer;
}
