package io.fairlead.http;

import java.net.http.HttpRequest.BodyPublisher;
import java.nio.ByteBuffer;
import java.util.concurrent.Flow;

/**
 * A request body that tells its attempt when the request starts to go out, and keeps its own errors
 * from counting against the server.
 *
 * <p>A {@code ConnectException} does not prove that nothing was sent, because the client may have
 * followed a redirect first. But the client needs the body's length for the headers, and asks for
 * it only once it is connected. So a request whose length nobody asked for was never sent.
 */
record JdkUpload(BodyPublisher source, Attempt<?> attempt) implements BodyPublisher {
  @Override
  public long contentLength() {
    attempt.sent = true;
    return source.contentLength();
  }

  @Override
  public void subscribe(Flow.Subscriber<? super ByteBuffer> client) {
    attempt.sent = true;
    attempt.uploadStarted = true;
    try {
      source.subscribe(new Relay(client, attempt));
    } catch (RuntimeException e) {
      attempt.lease.cancel();
      throw e;
    }
  }

  private record Relay(Flow.Subscriber<? super ByteBuffer> client, Attempt<?> attempt)
      implements Flow.Subscriber<ByteBuffer> {
    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      client.onSubscribe(
          new Flow.Subscription() {
            @Override
            public void request(long n) {
              try {
                subscription.request(n);
              } catch (RuntimeException e) {
                onError(e); // on Java 17, a stream that cannot be read throws here
              }
            }

            @Override
            public void cancel() {
              subscription.cancel();
            }
          });
    }

    @Override
    public void onNext(ByteBuffer item) {
      client.onNext(item);
    }

    @Override
    public void onError(Throwable error) {
      attempt.lease.cancel();
      client.onError(error);
    }

    @Override
    public void onComplete() {
      client.onComplete();
    }
  }
}
