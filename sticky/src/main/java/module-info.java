import org.jspecify.annotations.NullMarked;

/** Sticky routing, and pins and sessions in memory. */
@NullMarked
module io.fairlead.sticky {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires org.slf4j;

  exports io.fairlead.sticky;
}
