package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.Callable;

/**
 * Simple sources for {@link Balancer#discover}. See also {@link DnsSource} and {@link Heartbeats}.
 * Each is immutable, and may feed any number of balancers.
 */
public final class Sources {
  private Sources() {}

  /** Returns the source of one list, which is copied now. */
  public static <S extends Server> ServerSource<S> fixed(Collection<? extends S> servers) {
    var copy = new ArrayList<S>(requireNonNull(servers, "servers"));
    Pool.of(copy); // refuses what a balancer would, while the caller is there to hear it
    return new Fixed<>(List.copyOf(copy));
  }

  /**
   * Returns the source that calls {@code supplier} at once, and again {@code interval} after each
   * answer. The supplier runs through {@link Time#offload}, so it may block.
   *
   * <p>If it throws, or gives no answer for 30 s, the last list keeps serving and it is called
   * again after a back-off that starts at 1 s and grows to the interval. A call that is given up on
   * is not interrupted, so up to four may overlap. A {@linkplain ServerSource.Subscription#refresh
   * refresh} brings the next call forward, to 5 s after the last at the soonest.
   */
  public static <S extends Server> ServerSource<S> polling(
      Callable<? extends Collection<? extends S>> supplier, Duration interval) {
    return new Polling<>(
        requireNonNull(supplier, "supplier"), Checks.positive("interval", interval));
  }

  private record Fixed<S extends Server>(List<S> servers) implements ServerSource<S> {
    @Override
    public Subscription subscribe(Sink<S> sink, Time time) {
      sink.update(servers);
      return () -> {};
    }
  }

  private record Polling<S extends Server>(
      Callable<? extends Collection<? extends S>> supplier, Duration interval)
      implements ServerSource<S> {
    @Override
    public Subscription subscribe(Sink<S> sink, Time time) {
      return PollingSubscription.start(supplier, interval, sink, time);
    }
  }
}
