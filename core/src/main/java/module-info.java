import org.jspecify.annotations.NullMarked;

/** The routing interfaces and the balancer that joins them. */
@NullMarked
@SuppressWarnings("requires-automatic")
module io.fairlead {
  requires static org.jspecify;
  requires HdrHistogram;
  requires org.slf4j;

  exports io.fairlead;
  exports io.fairlead.support;
}
