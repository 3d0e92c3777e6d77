import org.jspecify.annotations.NullMarked;

/** Finds servers by watching a Kubernetes service's EndpointSlices. */
@NullMarked
module io.fairlead.kubernetes {
  requires transitive io.fairlead;
  requires static org.jspecify;
  requires com.fasterxml.jackson.core;
  requires io.fairlead.picker;
  requires java.net.http;
  requires org.slf4j;

  exports io.fairlead.kubernetes;

  provides io.fairlead.picker.SourceProvider with
      io.fairlead.kubernetes.internal.KubernetesProvider;
}
