package io.fairlead.http;

import io.fairlead.ConnectivityState;
import io.fairlead.Endpoint;
import io.fairlead.ForwardingRouter;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Stats;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The router as one call uses it: its waits end when the client gives up, and it hedges only a call
 * that is safe to hedge.
 *
 * <p>A blocking client does not announce a cancel. So a thread that waits here wakes regularly to
 * look, which costs the shared timer nothing however many calls wait.
 */
final class CallRouter extends ForwardingRouter<Endpoint> {
  static final Duration CANCEL_CHECK_INTERVAL = Duration.ofMillis(20);

  private static final Stats NO_STATS = Stats.ofChildren(ConnectivityState.IDLE, "", Map.of());

  private final boolean hedgeable;
  private final @Nullable Duration clientTimeout;
  private volatile @Nullable BooleanSupplier blockedCallIsCancelled;
  private volatile boolean clientTimedOut;

  /** {@code clientTimeout} is the longest that the client would wait for a server, if it says. */
  CallRouter(Router<Endpoint> router, boolean hedgeable, @Nullable Duration clientTimeout) {
    super(router);
    this.hedgeable = hedgeable;
    this.clientTimeout = clientTimeout;
  }

  /** Makes the waits of a blocking {@code open} end once {@code isCancelled} says so. */
  void endWaitsIf(BooleanSupplier isCancelled) {
    blockedCallIsCancelled = isCancelled;
  }

  /** Returns whether the call may be hedged. A router counts hedges only if it makes them. */
  boolean mayHedge() {
    return hedgeable && withCallCounters(NO_STATS).counters().containsKey("hedges");
  }

  /** Returns whether the client's own timeout has ended a wait. */
  boolean clientTimedOut() {
    return clientTimedOut;
  }

  Time time() {
    return super.routerTime();
  }

  @Override
  protected boolean isPinned(Request request) {
    return !hedgeable || super.isPinned(request);
  }

  @Override
  public CompletableFuture<Lease<Endpoint>> acquireAsync(Request request, Duration timeout) {
    CompletableFuture<Lease<Endpoint>> lease = super.acquireAsync(request, timeout);
    if (clientTimeout != null && !lease.isDone()) {
      Runnable expire =
          () -> {
            clientTimedOut = true;
            lease.cancel(false);
          };
      Time.Timer timer = Time.system().schedule(clientTimeout, () -> Time.system().offload(expire));
      Stages.whenDone(lease, (acquired, error) -> timer.cancel());
    }
    BooleanSupplier isCancelled = blockedCallIsCancelled;
    if (isCancelled != null) {
      awaitDone(lease, isCancelled);
    }
    return lease;
  }

  /** Returns the router's time, with a back-off that a cancel ends. */
  @Override
  protected Time routerTime() {
    BooleanSupplier isCancelled = blockedCallIsCancelled;
    return isCancelled == null ? time() : new CancellableSleep(time(), isCancelled);
  }

  /**
   * Blocks until {@code future} is done or the thread is interrupted, which it then stays. Cancels
   * the future once {@code isCancelled} says so.
   */
  static void awaitDone(CompletableFuture<?> future, BooleanSupplier isCancelled) {
    while (!future.isDone()) {
      try {
        future.get(CANCEL_CHECK_INTERVAL.toNanos(), TimeUnit.NANOSECONDS);
      } catch (TimeoutException stillWaiting) {
        if (isCancelled.getAsBoolean()) {
          future.cancel(true);
        }
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
        return;
      } catch (ExecutionException | CancellationException done) {
        return;
      }
    }
  }

  private record CancellableSleep(Time time, BooleanSupplier isCancelled) implements Time {
    @Override
    public long nanoTime() {
      return time.nanoTime();
    }

    @Override
    public Timer schedule(Duration delay, Runnable task) {
      return time.schedule(delay, task);
    }

    @Override
    public void sleep(Duration duration) throws InterruptedException {
      long step = CANCEL_CHECK_INTERVAL.toNanos();
      for (long left = TimeUnit.NANOSECONDS.convert(duration); left > 0; left -= step) {
        if (isCancelled.getAsBoolean()) {
          throw new CancellationException("Cancelled before a retry");
        }
        time.sleep(Duration.ofNanos(Math.min(left, step)));
      }
    }
  }
}
