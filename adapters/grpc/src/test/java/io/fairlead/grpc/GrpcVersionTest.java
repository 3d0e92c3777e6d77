package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.CallOptions;
import io.grpc.LoadBalancer;
import io.grpc.Status;
import org.junit.jupiter.api.Test;

/** {@code .ci/frameworks} also runs this on a grpc-java that is too old. */
class GrpcVersionTest extends ChannelFixture {
  @Test
  void aCallWorksOrFailsNamingTheOldestVersionThatDoes() throws Exception {
    String version = LoadBalancer.class.getPackage().getImplementationVersion();
    open("", a.group());
    Status status = start(CallOptions.DEFAULT.withWaitForReady()).end();

    if (Integer.parseInt(version.split("\\.", -1)[1]) >= 60) {
      assertThat(status.isOk()).isTrue();
    } else {
      assertThat(status.getDescription()).contains("grpc-java 1.60.0 or later");
    }
  }
}
