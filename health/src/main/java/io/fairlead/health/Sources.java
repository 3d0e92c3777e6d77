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
import java.util.function.Function;

/**
 * Simple sources for {@link Balancer#discover}. See also {@link DnsSource} and {@link Heartbeats}.
 * Each is immutable, and may feed any number of balancers.
 */
public final class Sources {
  private static final Duration LONGEST_RETRY = Duration.ofSeconds(10);

  private Sources() {}

  /** Returns the source of one list, which is copied now. */
  public static <S extends Server> ServerSource<S> fixed(Collection<? extends S> servers) {
    var copy = new ArrayList<S>(requireNonNull(servers, "servers"));
    Pool.of(copy); // refuses a bad list now, when the caller can see the error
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

  /**
   * Returns a source like {@link #polling(Callable, Duration)}, for answers that say how long they
   * hold, as DNS records and leases do. After an error the back-off grows to 10 s.
   *
   * @param lookUp fetches an answer, and may block
   * @param servers gives an answer's list
   * @param interval gives the time from an answer to the next look-up, which is above zero
   */
  public static <A, S extends Server> ServerSource<S> polling(
      Callable<A> lookUp,
      Function<? super A, ? extends Collection<? extends S>> servers,
      Function<? super A, Duration> interval) {
    requireNonNull(lookUp, "lookUp");
    requireNonNull(servers, "servers");
    requireNonNull(interval, "interval");
    Callable<PollingSubscription.Answer<S>> supplier =
        () -> {
          A answer = lookUp.call();
          return PollingSubscription.Answer.of(servers.apply(answer), interval.apply(answer));
        };
    return (sink, time) ->
        PollingSubscription.start(supplier, new PollSchedule(LONGEST_RETRY, null), sink, time);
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
      return PollingSubscription.start(
          () -> PollingSubscription.Answer.of(supplier.call(), interval),
          new PollSchedule(interval, null),
          sink,
          time);
    }
  }
}
