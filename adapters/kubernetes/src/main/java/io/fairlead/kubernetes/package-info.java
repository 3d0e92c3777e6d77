/** Servers from Kubernetes: see {@link io.fairlead.kubernetes.KubernetesSource}. */
@NullMarked
package io.fairlead.kubernetes;

import org.jspecify.annotations.NullMarked;
