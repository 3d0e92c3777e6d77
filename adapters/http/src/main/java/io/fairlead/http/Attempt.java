package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * One attempt on one server, from its lease to the end of its body. The rules of blame and retry
 * are here, so that they are the same for every client. A subclass sends the request, and reports
 * what happens through the {@code on} methods.
 *
 * <p>A lease ends once, and its first outcome stands. So whoever knows that an error is not the
 * server's, such as an upload that cannot be read, cancels the lease. The attempt then blames
 * nobody, and is not retried.
 *
 * <p>An attempt may need several exchanges with its server, none of which the router sees: one more
 * when a pooled connection turns out to be closed, and one when TLS fails under the service's name,
 * since the certificate may be for the server's address. Each exchange is verified in full.
 *
 * @param <R> the client's response
 */
abstract class Attempt<R extends AutoCloseable> {
  /** How long an unwanted body may take to end, for its connection to be kept. */
  private static final Duration DRAIN_TIME = Duration.ofMillis(100);

  final Lease<Endpoint> lease;
  final Target target;
  final Repeatability repeatability;

  /** Completes when the headers arrive. Cancelling it stops the attempt. */
  final CompletableFuture<R> response = new CompletableFuture<>();

  /** Whether the server may have received the request. Kept only if it is not repeatable. */
  volatile boolean sent;

  volatile boolean uploadStarted;

  private final RoutedCall<R, ?> call;
  private final CompletableFuture<Boolean> finished = new CompletableFuture<>();
  private final AtomicBoolean hasDeadline = new AtomicBoolean();
  private volatile boolean stopped;
  private volatile @Nullable Throwable timeout;
  private volatile @Nullable Runnable verdict;
  private volatile @Nullable Object outcome;
  private volatile boolean retryable;

  Attempt(RoutedCall<R, ?> call, Lease<Endpoint> lease) {
    this.call = call;
    this.lease = lease;
    this.target = call.targetOf(lease.server());
    this.repeatability = call.repeatability;
  }

  /**
   * Sends the request, and gives the response once {@link #onStatus} has been told of it. A
   * blocking client blocks here.
   *
   * @param tlsName the name to send and to verify, or null for the server's own host
   */
  abstract CompletableFuture<R> exchange(@Nullable String tlsName) throws Exception;

  /** Ends the exchange or the body that is under way, from any thread. */
  abstract void stopExchange(Throwable why);

  /** Returns whether the server or the network caused an error that came before any response. */
  abstract boolean isServersFault(Throwable error);

  /** Returns whether the caller has cancelled, or has closed the client. */
  boolean isCallersDoing() {
    return call.isCancelled();
  }

  /** Returns whether to try another connection, after {@code tries} closed ones. */
  boolean wantsAnotherConnection(Throwable error, int tries) {
    return false;
  }

  /** Returns whether the request may go out again after an error. */
  boolean maySendAgain() {
    return (repeatability.idempotent() || !sent) && (repeatability.replayable() || !uploadStarted);
  }

  final void run() {
    Stages.whenDone(
        response,
        (result, error) -> {
          if (error != null && !gave(error)) {
            cancel();
          }
        });
    if (call.isCancelled()) {
      cancel();
    }
    String name = target.tlsName();
    boolean byAddress =
        name != null && call.service.reachedByAddress.get(target.server().address()) != null;
    send(byAddress ? null : name, /* handshakeError= */ null, /* tries= */ 0);
  }

  private void send(@Nullable String tlsName, @Nullable Throwable handshakeError, int tries) {
    CompletableFuture<R> sending;
    try {
      failIfStopped();
      sending = exchange(tlsName);
    } catch (Throwable t) {
      sending = CompletableFuture.failedFuture(t);
    }
    Stages.whenDone(
        sending,
        (result, error) -> {
          if (error != null) {
            recover(error, tlsName, handshakeError, tries);
          } else if (result != null) {
            if (handshakeError != null) {
              rememberHandshake(tlsName);
            }
            deliver(result);
          }
        });
  }

  private void recover(
      Throwable error, @Nullable String tlsName, @Nullable Throwable handshakeError, int tries) {
    if (stopped || lease.outcome() != null || !maySendAgain()) {
      fail(error);
    } else if (wantsAnotherConnection(error, tries)) {
      send(tlsName, handshakeError, tries + 1);
    } else if (target.tlsName() == null || !NetworkErrors.isFailedHandshake(error)) {
      fail(error);
    } else if (handshakeError == null) {
      send(tlsName == null ? target.tlsName() : null, error, tries);
    } else {
      fail(tlsName == null ? handshakeError : error); // the error about the name says more
    }
  }

  private void rememberHandshake(@Nullable String tlsName) {
    if (tlsName == null) {
      call.service.reachedByAddress.put(target.server(), true);
    } else {
      call.service.reachedByAddress.remove(target.server());
    }
  }

  private void deliver(R result) {
    outcome = result;
    if (!response.complete(result)) {
      try {
        result.close();
      } catch (Exception unwanted) {
        cancel();
      }
    }
  }

  private void fail(Throwable error) {
    boolean blamed = lease.outcome() == null && isServersFault(error) && mayBlame(error);
    // The router counts a timeout only if it may retry it. It then finds no time to do so.
    retryable = timeout != null || (blamed && maySendAgain());
    Throwable reported = end(blamed, error);
    outcome = reported;
    response.completeExceptionally(reported);
  }

  private boolean mayBlame(Throwable error) {
    return !isCallersDoing()
        && !Thread.currentThread().isInterrupted()
        && !NetworkErrors.isLocal(error);
  }

  private Throwable end(boolean blamed, Throwable error) {
    if (blamed) {
      lease.failure(error);
    } else {
      lease.cancel();
    }
    finished.complete(true);
    Throwable passed = timeout;
    return passed == null ? error : passed;
  }

  /** Hears the response's status. One that may be retried ends the lease now, and others later. */
  final void onStatus(int status, @Nullable String retryAfter) {
    Runnable ending = verdictOn(status, retryAfter);
    verdict = ending;
    retryable =
        lease.outcome() == null
            && repeatability.isRepeatable()
            && call.service.statuses.isRetried.test(status);
    if (retryable) {
      ending.run();
    }
  }

  private Runnable verdictOn(int status, @Nullable String retryAfter) {
    if (!call.service.statuses.isFailure.test(status)) {
      // A quick "no" must not make a server look fast.
      return status < 400 ? lease::success : lease::successWithoutLatency;
    } else if (status == 429 || (status == 503 && retryAfter != null)) {
      Duration pause = RetryAfter.parse(retryAfter, call.router.time().now());
      return () -> lease.overloaded(pause);
    }
    return lease::failure;
  }

  /**
   * Hears that the body has ended or been closed. Closing early is no cancel: parsers often stop at
   * their last token, and a server would then be judged by its failures alone.
   */
  final void onBodyEnd() {
    giveVerdict();
    finished.complete(true);
  }

  private void giveVerdict() {
    Runnable ending = verdict;
    if (ending != null) {
      ending.run();
    }
  }

  /** Hears that the body has broken off, and returns the error for its reader. */
  final Throwable onBodyError(Throwable error) {
    return end(error instanceof IOException && mayBlame(error), error);
  }

  /** Stops the attempt, and blames nobody. */
  final void cancel() {
    if (!finished.isDone()) {
      lease.cancel();
      stop(call.cancelled());
    }
  }

  /** Stops the attempt as its server's failure. The caller gets {@code error}. */
  final void timeOut(Throwable error) {
    if (!finished.isDone()) {
      timeout = error;
      lease.failure(error);
      stop(error);
    }
  }

  private void stop(Throwable why) {
    stopped = true;
    finished.complete(true);
    stopExchange(why);
  }

  /** A subclass calls this after it publishes an exchange, which a stop may just have missed. */
  final void failIfStopped() throws IOException {
    if (stopped) {
      throw call.cancelled();
    }
  }

  final boolean isStopped() {
    return stopped;
  }

  final boolean isFinished() {
    return finished.isDone();
  }

  /** Stops the attempt when the router's timeout passes, even in the middle of the body. */
  final void enforceDeadline() {
    Duration left = lease.remaining().orElse(null);
    if (left != null && hasDeadline.compareAndSet(false, true)) {
      unlessFinished(call.router.time(), left, () -> timeOut(call.routerTimedOut()));
    }
  }

  /** Hears that nobody will read the body. It gets a moment to end, and is then cut off. */
  final void onBodyUnwanted() {
    giveVerdict();
    unlessFinished(Time.system(), DRAIN_TIME, this::cancel);
  }

  private void unlessFinished(Time time, Duration delay, Runnable action) {
    if (!finished.isDone()) {
      Time.Timer timer = time.schedule(delay, () -> time.offload(action));
      Stages.whenDone(finished, (done, error) -> timer.cancel());
    }
  }

  /** Returns whether {@code candidate} is this attempt's response or error. */
  final boolean gave(@Nullable Object candidate) {
    return candidate != null && candidate == outcome;
  }

  /** Returns whether the client took an interrupt of the thread that ran this attempt. */
  final boolean wasInterrupted() {
    return outcome instanceof InterruptedException && !stopped;
  }

  final boolean isRetryable() {
    return retryable;
  }
}
