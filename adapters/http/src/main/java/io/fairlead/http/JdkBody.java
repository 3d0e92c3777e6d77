package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Stages;
import java.net.http.HttpResponse.BodySubscriber;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Flow;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A response body that waits to be given a reader, and tells its attempt how it ends. The attempt
 * hears first, so a caller that has the whole body finds the lease ended.
 *
 * <p>When an HTTP/2 server closes its connection, the client throws away whatever it has received
 * and not yet delivered, even a whole response. So this asks for a few chunks before it has a
 * reader. If the body fails before it has {@linkplain #begun begun}, so does the exchange, and the
 * call can still be retried.
 */
final class JdkBody<T> implements BodySubscriber<T> {
  private static final int CHUNKS_READ_AHEAD = 4;

  /** The client returns the response when this completes. Its value is always null. */
  final CompletableFuture<T> begun = new CompletableFuture<>();

  private final Attempt<?> attempt;
  private final HeldEvents events = new HeldEvents();
  private final CompletableFuture<Flow.Subscription> subscription = new CompletableFuture<>();
  private final CompletableFuture<T> value = new CompletableFuture<>();
  private volatile boolean beginsWithData;

  // Only events use these. The reader is null before it is given, and after the last event.
  private final Queue<List<ByteBuffer>> chunks = new ArrayDeque<>();
  private @Nullable BodySubscriber<?> reader;
  private long demand;
  private boolean complete;

  JdkBody(Attempt<?> attempt) {
    this.attempt = attempt;
  }

  /** Makes the body begin with its first bytes, and not as soon as the headers are there. */
  void awaitData() {
    beginsWithData = true;
  }

  /** Passes the body to the subscriber that {@code readers} makes, and returns its result. */
  CompletableFuture<T> read(Supplier<BodySubscriber<T>> readers) {
    try {
      BodySubscriber<T> made = requireNonNull(readers.get(), "no body subscriber");
      start(made);
      Stages.whenDone(
          made.getBody(),
          (result, error) -> {
            if (error == null) {
              value.complete(result);
            } else {
              abandon(error);
            }
          });
    } catch (Throwable t) {
      abandon(t);
    }
    return value;
  }

  /** Reads a short body to its end, which saves the connection, and cuts off a long one. */
  void discard(BodySubscriber<?> discarder) {
    attempt.lease.cancel();
    start(discarder);
    attempt.onBodyUnwanted();
  }

  void stop(Throwable why) {
    withSubscription(Flow.Subscription::cancel);
    events.add(() -> tellLast(it -> it.onError(why)));
    value.completeExceptionally(why);
  }

  private void start(BodySubscriber<?> made) {
    events.release(
        () -> {
          reader = made;
          tell(it -> it.onSubscribe(new Demand()));
        });
  }

  @Override
  public CompletionStage<T> getBody() {
    return begun;
  }

  @Override
  public void onSubscribe(Flow.Subscription given) {
    given.request(CHUNKS_READ_AHEAD);
    subscription.complete(given);
    if (!beginsWithData) {
      begun.complete(null);
    }
  }

  @Override
  public void onNext(List<ByteBuffer> chunk) {
    events.add(
        () -> {
          chunks.add(chunk);
          deliver();
        });
    begun.complete(null);
  }

  @Override
  public void onComplete() {
    events.add(
        () -> {
          complete = true;
          deliver();
        });
    begun.complete(null);
  }

  @Override
  public void onError(Throwable error) {
    events.add(
        () -> {
          if (!complete) {
            Throwable reported = attempt.onBodyError(error);
            tellLast(it -> it.onError(reported));
            value.completeExceptionally(reported);
          }
        });
    begun.completeExceptionally(error);
  }

  private void deliver() {
    for (; demand > 0 && !chunks.isEmpty(); demand--) {
      List<ByteBuffer> chunk = chunks.remove();
      tell(it -> it.onNext(chunk));
    }
    if (complete && chunks.isEmpty()) {
      attempt.onBodyEnd();
      tellLast(BodySubscriber::onComplete);
    }
  }

  private void tellLast(Consumer<BodySubscriber<?>> event) {
    tell(event);
    reader = null;
  }

  private void tell(Consumer<BodySubscriber<?>> event) {
    try {
      if (reader != null) {
        event.accept(reader);
      }
    } catch (Throwable t) {
      abandon(t);
    }
  }

  /** Gives up after the reader's own error. */
  private void abandon(Throwable error) {
    attempt.lease.cancel();
    value.completeExceptionally(error);
    attempt.cancel();
  }

  /** A stop may come before the client has started the body. */
  private void withSubscription(Consumer<Flow.Subscription> action) {
    Stages.whenDone(subscription, (given, error) -> action.accept(requireNonNull(given)));
  }

  private final class Demand implements Flow.Subscription {
    @Override
    public void request(long n) {
      if (n > 0) {
        events.add(
            () -> {
              demand = demand + n < 0 ? Long.MAX_VALUE : demand + n;
              deliver();
            });
      }
      withSubscription(given -> given.request(n));
    }

    @Override
    public void cancel() {
      events.add(
          () -> {
            reader = null;
            attempt.onBodyEnd();
          });
      withSubscription(Flow.Subscription::cancel);
    }
  }
}
