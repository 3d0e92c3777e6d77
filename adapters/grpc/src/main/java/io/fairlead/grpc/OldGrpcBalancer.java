package io.fairlead.grpc;

import io.grpc.ConnectivityState;
import io.grpc.LoadBalancer;
import io.grpc.Status;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;

/**
 * Fails every call on a grpc-java that is too old, and says why. Such a version would never give
 * {@link ChannelBalancer} its addresses, so calls would hang.
 */
final class OldGrpcBalancer extends LoadBalancer {
  static final String PROBLEM =
      "Fairlead needs grpc-java 1.60.0 or later, but the io.grpc:grpc-api in use is older";

  /** The method that takes addresses returned a boolean until 1.60. */
  static final boolean IS_NEEDED =
      Stream.of(LoadBalancer.class.getMethods())
          .noneMatch(
              method ->
                  method.getName().equals("acceptResolvedAddresses")
                      && method.getReturnType() == Status.class);

  private final Helper helper;

  OldGrpcBalancer(Helper helper) {
    this.helper = helper;
    LoggerFactory.getLogger(FairleadLoadBalancerProvider.class).error(PROBLEM);
  }

  @Override
  @SuppressWarnings("deprecation") // it is what old versions call
  public void handleResolvedAddresses(ResolvedAddresses addresses) {
    failCalls();
  }

  @Override
  public void handleNameResolutionError(Status error) {
    failCalls();
  }

  private void failCalls() {
    helper.updateBalancingState(
        ConnectivityState.TRANSIENT_FAILURE,
        new SubchannelPicker() {
          @Override
          public PickResult pickSubchannel(PickSubchannelArgs args) {
            return PickResult.withDrop(Status.INTERNAL.withDescription(PROBLEM));
          }
        });
  }

  @Override
  public void shutdown() {}
}
