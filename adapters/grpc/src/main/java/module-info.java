import org.jspecify.annotations.NullMarked;

/** A grpc-java load balancer. */
@NullMarked
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"})
module io.fairlead.grpc {
  requires transitive io.fairlead.picker;
  requires transitive io.grpc;
  requires static org.jspecify;
  requires io.fairlead.health;
  requires io.fairlead.sticky;
  requires org.slf4j;

  exports io.fairlead.grpc;

  provides io.grpc.LoadBalancerProvider with
      io.fairlead.grpc.FairleadLoadBalancerProvider;
}
