package io.fairlead.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import io.grpc.ChannelCredentials;
import io.grpc.EquivalentAddressGroup;
import io.grpc.Grpc;
import io.grpc.InsecureChannelCredentials;
import io.grpc.ManagedChannel;
import io.grpc.NameResolver;
import io.grpc.NameResolverProvider;
import io.grpc.NameResolverRegistry;
import io.grpc.Status;
import io.grpc.internal.JsonParser;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Gives one real channel whatever addresses and config a test sets. A change is in force when its
 * method returns.
 */
final class TestResolver extends NameResolverProvider implements AutoCloseable {
  private static final AtomicInteger schemes = new AtomicInteger();

  final ManagedChannel channel;
  final AtomicInteger refreshes = new AtomicInteger();
  volatile String otherFields;

  private final String scheme = "test" + schemes.incrementAndGet();
  private volatile Map<String, ?> config;
  private volatile List<EquivalentAddressGroup> groups;
  private volatile Status error;
  private volatile Runnable tell = () -> {};

  /** Opens a channel whose {@code loadBalancingConfig} has the one entry {@code policy}. */
  TestResolver(String policy, List<EquivalentAddressGroup> groups) {
    this(policy, "", groups, InsecureChannelCredentials.create());
  }

  /** {@code otherFields} are those of the service config, each with a comma after it. */
  TestResolver(
      String policy,
      String otherFields,
      List<EquivalentAddressGroup> groups,
      ChannelCredentials credentials) {
    this.otherFields = otherFields;
    setPolicy(policy);
    setGroups(groups);
    NameResolverRegistry.getDefaultRegistry().register(this);
    channel = Grpc.newChannelBuilder(scheme + ":///names", credentials).build();
  }

  /** Parses JSON, in which single quotes stand for double ones, as gRPC does. */
  @SuppressWarnings("unchecked")
  static Map<String, ?> json(String text) {
    try {
      return (Map<String, ?>) JsonParser.parse(text.replace('\'', '"'));
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  void setPolicy(String policy) {
    config = json("{" + otherFields + "'loadBalancingConfig':[" + policy + "]}");
    tell.run();
  }

  void setGroups(List<EquivalentAddressGroup> latest) {
    groups = latest;
    error = null;
    tell.run();
  }

  void fail(Status status) {
    error = status;
    tell.run();
  }

  @Override
  public NameResolver newNameResolver(URI target, NameResolver.Args args) {
    return new NameResolver() {
      @Override
      public void start(Listener2 listener) {
        tell =
            () -> {
              report(listener);
              // A report is only queued if another thread is in the context.
              CompletableFuture.runAsync(() -> {}, args.getSynchronizationContext()).join();
            };
        report(listener);
      }

      private void report(Listener2 listener) {
        Status failure = error;
        if (failure != null) {
          listener.onError(failure);
        } else {
          listener.onResult(result(args));
        }
      }

      @Override
      public void refresh() {
        refreshes.incrementAndGet();
      }

      @Override
      public String getServiceAuthority() {
        return "names";
      }

      @Override
      public void shutdown() {
        tell = () -> {};
      }
    };
  }

  @SuppressWarnings("deprecation") // the oldest gRPC has no other way to set addresses
  private NameResolver.ResolutionResult result(NameResolver.Args args) {
    return NameResolver.ResolutionResult.newBuilder()
        .setAddresses(groups)
        .setServiceConfig(args.getServiceConfigParser().parseServiceConfig(config))
        .build();
  }

  @Override
  public String getDefaultScheme() {
    return scheme;
  }

  @Override
  protected boolean isAvailable() {
    return true;
  }

  @Override
  protected int priority() {
    return 0;
  }

  @Override
  public void close() throws InterruptedException {
    NameResolverRegistry.getDefaultRegistry().deregister(this);
    assertThat(channel.shutdownNow().awaitTermination(60, TimeUnit.SECONDS)).isTrue();
  }
}
