package io.fairlead.kubernetes;

import java.nio.file.Path;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Where Kubernetes tells a process about its cluster. Tests replace it. */
record Pod(Function<String, @Nullable String> environment, Path serviceAccount) {
  static final Pod CURRENT =
      new Pod(System::getenv, Path.of("/var/run/secrets/kubernetes.io/serviceaccount"));
}
