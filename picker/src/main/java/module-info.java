import org.jspecify.annotations.NullMarked;

/** Policies, their composition, the policy registry and balancer groups. */
@NullMarked
@SuppressWarnings("module") // the adapters are built after this module
module io.fairlead.picker {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires org.slf4j;

  exports io.fairlead.picker;
  exports io.fairlead.picker.group;
  exports io.fairlead.picker.internal.config to
      io.fairlead.grpc,
      io.fairlead.json;

  uses io.fairlead.picker.PolicyProvider;
}
