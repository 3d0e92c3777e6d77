import org.jspecify.annotations.NullMarked;

/** Balancers and groups from JSON or YAML, changed while they run. */
@NullMarked
module io.fairlead.json {
  requires transitive io.fairlead.picker;
  requires static org.jspecify;
  requires static org.snakeyaml.engine;
  requires com.fasterxml.jackson.core;
  requires io.fairlead.health;
  requires org.slf4j;

  exports io.fairlead.json;

  uses io.fairlead.picker.SourceProvider;
}
