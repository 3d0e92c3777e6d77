package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.StoreException;
import io.fairlead.Time;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * One HTTP call, run through a router. Each client has a subclass, which makes its {@link
 * Attempt}s.
 *
 * <p>The router waits, retries and hedges. It sees each attempt as far as the response's headers,
 * so it can choose among responses before the caller reads a body, and {@code retryIf} sees the
 * client's own response type. The attempts end their leases themselves. The rule given to the
 * router only answers "may this be retried?", since some failures may not be and some successes
 * may.
 *
 * <p>A blocking call stays on its thread, where the caller's thread-locals are. Only a router's
 * asynchronous form hedges, so a call that may be hedged uses that form, and runs the first attempt
 * on its own thread and later ones on workers.
 *
 * @param <R> the client's response. The router closes those that it drops
 * @param <A> the client's attempt
 */
abstract class RoutedCall<R extends AutoCloseable, A extends Attempt<R>> {
  final Service service;
  final Repeatability repeatability;
  final CallRouter router;

  private final Request request;
  private final boolean secure;
  private final Queue<A> attempts = new ConcurrentLinkedQueue<>();
  private volatile boolean hedged;

  RoutedCall(
      Service service,
      Request request,
      boolean secure,
      Repeatability repeatability,
      @Nullable Duration clientTimeout) {
    this.service = service;
    this.request = requireNonNull(request, "the requests function returned null");
    this.secure = secure;
    this.repeatability = repeatability;
    this.router = new CallRouter(service.router, repeatability.hedgeable(), clientTimeout);
  }

  abstract A newAttempt(Lease<Endpoint> lease);

  /** Returns whether the caller has given up, for a client that must be asked. */
  boolean isCancelled() {
    return false;
  }

  /** Returns the error with which the client reports a cancel. */
  IOException cancelled() {
    return new InterruptedIOException("Canceled");
  }

  /** Returns the error with which the client reports a timeout. */
  IOException timedOut(String message) {
    return new SocketTimeoutException(message);
  }

  final IOException routerTimedOut() {
    return timedOut("The router's timeout has passed for a call to " + describe());
  }

  /** Returns whether two attempts may run at the same time. */
  final boolean isHedged() {
    return hedged;
  }

  final Target targetOf(Endpoint server) {
    return Target.of(server, service.host, secure);
  }

  /** Names the service and the servers that have been tried. */
  final String describe() {
    return attempts.isEmpty()
        ? service.host
        : attempts.stream()
            .map(attempt -> attempt.target.server().address())
            .collect(Collectors.joining(", ", service.host + " at ", ""));
  }

  /**
   * Blocks until there is a response for the caller. If the thread is interrupted while the router
   * waits, this throws {@link InterruptedException}. Other errors are fit for the caller.
   */
  final R execute() throws Exception {
    hedged = router.mayHedge();
    try {
      return hedged ? executeHedged() : executeInTurn();
    } catch (CancellationException e) {
      if (Thread.interrupted()) {
        throw new InterruptedException(e.getMessage());
      }
      throw (Exception) explain(e);
    } catch (NoServerException | StoreException | TimeoutException e) {
      throw (Exception) explain(e);
    }
  }

  private R executeInTurn() throws Exception {
    router.endWaitsIf(this::isCancelled);
    return router.open(
        request,
        lease -> {
          A attempt = begin(lease);
          attempt.enforceDeadline();
          attempt.run();
          return await(attempt.response);
        },
        this::mayRetry);
  }

  private R executeHedged() throws Exception {
    Thread caller = Thread.currentThread();
    var first = new AtomicReference<@Nullable A>();
    CompletableFuture<R> chosen =
        router.openAsync(
            request,
            lease -> {
              A attempt = begin(lease);
              if (!caller.equals(Thread.currentThread()) || !first.compareAndSet(null, attempt)) {
                Time.system().offload(attempt::run);
              }
              return attempt.response;
            },
            this::mayRetry);
    A own = first.get();
    if (own != null) {
      // It starts only now, because the router sets the hedge's timer once the opener returns.
      own.run();
      if (own.wasInterrupted()) {
        chosen.cancel(true);
        cancelAttempts();
        throw new InterruptedException();
      }
    }
    R response = await(chosen);
    accept(response);
    return response;
  }

  /**
   * Starts the call, and returns the router's future, which ends the call if it is ended early.
   * Pass its response to {@link #accept}, or its error to {@link #explain}.
   */
  final CompletableFuture<R> executeAsync() {
    hedged = router.mayHedge();
    return router.openAsync(
        request,
        lease -> {
          A attempt = begin(lease);
          attempt.run();
          return attempt.response;
        },
        this::mayRetry);
  }

  /** Returns the attempt whose response the router chose, and keeps its body to the timeout. */
  final A accept(R response) {
    A attempt = attempts.stream().filter(it -> it.gave(response)).findFirst().orElseThrow();
    attempt.enforceDeadline();
    return attempt;
  }

  /** Turns the router's errors into those that callers of an HTTP client already handle. */
  final Throwable explain(Throwable error) {
    if (attempts.stream().anyMatch(attempt -> attempt.gave(error))) {
      return error;
    } else if (error instanceof NoServerException || error instanceof StoreException) {
      return new ConnectException("Cannot call " + service.host + ": " + error.getMessage())
          .initCause(error);
    } else if (error instanceof TimeoutException) {
      return routerTimedOut().initCause(error);
    } else if (error instanceof CancellationException && router.clientTimedOut()) {
      return timedOut("Timed out while waiting for a server of " + service.host);
    }
    return error instanceof CancellationException && isCancelled() ? cancelled() : error;
  }

  /** Stops every attempt that is still open. */
  final void cancelAttempts() {
    attempts.forEach(Attempt::cancel);
  }

  private A begin(Lease<Endpoint> lease) {
    try {
      A attempt = newAttempt(lease);
      attempts.add(attempt);
      return attempt;
    } catch (Throwable t) {
      lease.cancel();
      throw t;
    }
  }

  private boolean mayRetry(@Nullable R response, @Nullable Throwable error) {
    Object outcome = error == null ? response : error;
    return attempts.stream().anyMatch(attempt -> attempt.gave(outcome) && attempt.isRetryable());
  }

  private R await(CompletableFuture<R> response) throws Exception {
    CallRouter.awaitDone(response, this::isCancelled);
    if (response.cancel(true) && Thread.interrupted()) {
      throw new InterruptedException();
    }
    try {
      return response.get();
    } catch (ExecutionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof Exception cause ? cause : e;
    }
  }
}
