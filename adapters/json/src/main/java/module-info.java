import org.jspecify.annotations.NullMarked;

/** Balancers and groups from JSON, changed while they run. */
@NullMarked
module io.fairlead.json {
  requires transitive io.fairlead.picker;
  requires static org.jspecify;
  requires com.fasterxml.jackson.core;
  requires io.fairlead.health;

  exports io.fairlead.json;
}
