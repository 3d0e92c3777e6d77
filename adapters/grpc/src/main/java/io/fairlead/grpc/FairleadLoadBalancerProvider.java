package io.fairlead.grpc;

import static java.util.Objects.requireNonNull;

import io.fairlead.Time;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import io.grpc.ClientInterceptor;
import io.grpc.LoadBalancer;
import io.grpc.LoadBalancerProvider;
import io.grpc.LoadBalancerRegistry;
import io.grpc.NameResolver.ConfigOrError;
import io.grpc.Status;
import java.util.Map;
import java.util.ServiceConfigurationError;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/**
 * The gRPC policy named {@code fairlead}, which gRPC finds by itself. The service config {@code
 * {"loadBalancingConfig":[{"fairlead":{}}]}} gives the adaptive policy with default ejection.
 *
 * <p>To see a channel's stats, or to use policies that {@link ServiceLoader} does not find,
 * {@linkplain #builder build} a provider and {@linkplain LoadBalancerRegistry#register register}
 * it. Immutable and thread-safe.
 */
public final class FairleadLoadBalancerProvider extends LoadBalancerProvider {
  private static final int USUAL_PRIORITY = 5;

  private final String name;
  private final int priority;
  private final @Nullable PolicyRegistry policies;
  private final Time time;
  private final ChannelObservations observations;

  /** Creates the provider with the default settings, as {@link ServiceLoader} does. */
  public FairleadLoadBalancerProvider() {
    this(builder(), USUAL_PRIORITY);
  }

  private FairleadLoadBalancerProvider(Builder builder, int priority) {
    this.name = builder.name;
    this.priority = priority;
    this.policies = builder.policies;
    this.time = builder.time;
    this.observations = new ChannelObservations(builder.observer);
  }

  /** Returns a builder that starts from the defaults. */
  public static Builder builder() {
    return new Builder();
  }

  /**
   * Returns an interceptor by which every retry and hedge of a call avoids exactly the servers that
   * the call has tried. Without it, a hedge with no key may go to the same server. Add it to a
   * channel or a stub; it works with any provider.
   */
  public static ClientInterceptor retryInterceptor() {
    return TriedServers.INTERCEPTOR;
  }

  @Override
  public boolean isAvailable() {
    return true;
  }

  @Override
  public int getPriority() {
    return priority;
  }

  @Override
  public String getPolicyName() {
    return name;
  }

  @Override
  public LoadBalancer newLoadBalancer(LoadBalancer.Helper helper) {
    return OldGrpcBalancer.IS_NEEDED
        ? new OldGrpcBalancer(helper)
        : new ChannelBalancer(helper, time, observations);
  }

  /** Returns the parsed {@code config}, or an error that names the bad field. */
  @Override
  public ConfigOrError parseLoadBalancingPolicyConfig(Map<String, ?> config) {
    try {
      // Looked up here, so that a broken policy jar cannot hide this provider from gRPC.
      PolicyRegistry known = policies == null ? PolicyRegistry.ofDefaults() : policies;
      return ConfigOrError.fromConfig(ChannelConfig.parse(config, known));
    } catch (RuntimeException | ServiceConfigurationError e) {
      return ConfigOrError.fromError(
          Status.UNAVAILABLE
              .withDescription("Bad " + name + " config: " + e.getMessage())
              .withCause(e));
    }
  }

  /** Is shown the router of each channel, for its stats and listeners. */
  @FunctionalInterface
  public interface Observer {

    /**
     * Starts observing the router of {@code channel}. A channel gets a new router, and is shown
     * again, when it wakes from idleness and when its sticky settings change.
     *
     * <p>Runs in the channel's synchronization context, so it must not block. What it throws is
     * logged.
     *
     * @return what to close once the channel has stopped using the router
     */
    AutoCloseable observe(ObservedChannel channel);
  }

  /** Builds providers. Not thread-safe. */
  public static final class Builder {
    private String name = "fairlead";
    private @Nullable PolicyRegistry policies;
    private Time time = Time.system();
    private Observer observer = channel -> () -> {};

    private Builder() {}

    /** Sets the name that service configs choose the provider by: {@code fairlead} by default. */
    public Builder name(String name) {
      if (requireNonNull(name, "name").isBlank()) {
        throw new IllegalArgumentException("name must not be blank, but was " + Checks.quote(name));
      }
      this.name = name;
      return this;
    }

    /** Sets the policies that a config may name: {@link PolicyRegistry#ofDefaults} by default. */
    public Builder policies(PolicyRegistry policies) {
      this.policies = requireNonNull(policies, "policies");
      return this;
    }

    /** Sets the clock and timers, which are real by default. gRPC keeps its own. */
    public Builder time(Time time) {
      this.time = requireNonNull(time, "time");
      return this;
    }

    /** Sets who is shown each channel's router: by default nobody. */
    public Builder observer(Observer observer) {
      this.observer = requireNonNull(observer, "observer");
      return this;
    }

    /** Returns a provider that, once registered, outranks the one that gRPC found by itself. */
    public FairleadLoadBalancerProvider build() {
      return new FairleadLoadBalancerProvider(this, USUAL_PRIORITY + 1);
    }
  }
}
