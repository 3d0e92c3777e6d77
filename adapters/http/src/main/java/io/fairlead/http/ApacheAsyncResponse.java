package io.fairlead.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.apache.hc.client5.http.async.AsyncExecCallback;
import org.apache.hc.core5.http.EntityDetails;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpResponse;
import org.apache.hc.core5.http.message.HttpResponseWrapper;
import org.apache.hc.core5.http.nio.AsyncDataConsumer;
import org.apache.hc.core5.http.nio.CapacityChannel;
import org.jspecify.annotations.Nullable;

/**
 * A response that waits for the router to choose or drop it.
 *
 * <p>The client wants a consumer as soon as the headers arrive, but the router knows only after a
 * back-off whether there will be a retry. So the body's events are held, and replayed to the caller
 * if this response is the last. Meanwhile the server gets no more room than its first window.
 */
final class ApacheAsyncResponse extends HttpResponseWrapper implements AutoCloseable {
  private final HttpResponse received;
  private final @Nullable EntityDetails entity;
  private final ApacheAsyncAttempt attempt;
  private final HeldEvents events = new HeldEvents();

  // Only events use these. The callback is null for a dropped response, and after the last event.
  private @Nullable AsyncExecCallback callback;
  private @Nullable AsyncDataConsumer consumer;

  private interface Event {
    void run() throws IOException, HttpException;
  }

  ApacheAsyncResponse(
      HttpResponse received, @Nullable EntityDetails entity, ApacheAsyncAttempt attempt) {
    super(received);
    this.received = received;
    this.entity = entity;
    this.attempt = attempt;
  }

  void passTo(AsyncExecCallback caller) {
    events.release(
        guarded(
            () -> {
              callback = caller;
              if (entity == null) {
                attempt.onBodyEnd();
              }
              consumer = caller.handleResponse(received, entity);
            }));
  }

  @Override
  public void close() {
    attempt.lease.cancel();
    events.release(() -> {});
    if (attempt.uploadStarted) {
      attempt.cancel(); // the upload may be unfinished, and the next attempt takes it over
    } else {
      attempt.onBodyUnwanted();
    }
  }

  void onCompleted() {
    events.add(
        guarded(
            () -> {
              attempt.onBodyEnd();
              AsyncExecCallback caller = callback;
              callback = null;
              if (caller != null) {
                caller.completed();
              }
            }));
  }

  void onFailed(Exception error) {
    events.add(() -> fail(attempt.onBodyError(error)));
  }

  private void fail(Throwable error) {
    AsyncDataConsumer reader = consumer;
    AsyncExecCallback caller = callback;
    consumer = null;
    callback = null;
    if (reader != null) {
      reader.releaseResources();
    }
    if (caller != null) {
      caller.failed(ApacheAsyncCall.asException(error));
    }
  }

  /** What an event throws is the caller's own error. */
  private Runnable guarded(Event event) {
    return () -> {
      try {
        event.run();
      } catch (Throwable t) {
        attempt.cancel();
        fail(t);
      }
    };
  }

  AsyncDataConsumer body() {
    return new Body();
  }

  private final class Body implements AsyncDataConsumer {
    @Override
    public void updateCapacity(CapacityChannel channel) {
      events.add(
          guarded(
              () -> {
                if (consumer == null) {
                  channel.update(Integer.MAX_VALUE);
                } else {
                  consumer.updateCapacity(channel);
                }
              }));
    }

    @Override
    public void consume(ByteBuffer bytes) {
      ByteBuffer copy = ByteBuffer.allocate(bytes.remaining()).put(bytes).flip();
      events.add(
          guarded(
              () -> {
                if (consumer != null) {
                  consumer.consume(copy);
                }
              }));
    }

    @Override
    public void streamEnd(@Nullable List<? extends Header> trailers) {
      events.add(
          guarded(
              () -> {
                attempt.onBodyEnd();
                if (consumer != null) {
                  consumer.streamEnd(trailers);
                  consumer = null;
                }
              }));
    }

    /** The client also reports a failure, and the caller's consumer is released with that. */
    @Override
    public void releaseResources() {}
  }
}
