import org.jspecify.annotations.NullMarked;

/** Policies, their composition, the policy registry and balancer groups. */
@NullMarked
module io.fairlead.picker {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires org.slf4j;

  exports io.fairlead.picker;
  exports io.fairlead.picker.group;

  uses io.fairlead.picker.PolicyProvider;
}
