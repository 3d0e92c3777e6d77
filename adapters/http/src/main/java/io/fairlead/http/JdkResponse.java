package io.fairlead.http;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpHeaders;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import javax.net.ssl.SSLSession;
import org.jspecify.annotations.Nullable;

/** The client's response, with the body that the caller's handler made. */
class JdkResponse<T> implements HttpResponse<T> {
  /** Complete by the time that a caller or a {@code retryIf} sees this. */
  final CompletableFuture<HttpResponse<T>> received;

  private final @Nullable T body;

  JdkResponse(CompletableFuture<HttpResponse<T>> received, @Nullable T body) {
    this.received = received;
    this.body = body;
  }

  @Override
  public int statusCode() {
    return received.join().statusCode();
  }

  @Override
  public HttpRequest request() {
    return received.join().request();
  }

  @Override
  public Optional<HttpResponse<T>> previousResponse() {
    return received.join().previousResponse();
  }

  @Override
  public HttpHeaders headers() {
    return received.join().headers();
  }

  @Override
  public @Nullable T body() {
    return body;
  }

  @Override
  public Optional<SSLSession> sslSession() {
    return received.join().sslSession();
  }

  @Override
  public URI uri() {
    return received.join().uri();
  }

  @Override
  public HttpClient.Version version() {
    return received.join().version();
  }

  /** Overrides a method of Java 25 by its signature alone, since this is compiled for 17. */
  public Optional<String> connectionLabel() {
    try {
      Object label = HttpResponse.class.getMethod("connectionLabel").invoke(received.join());
      return label instanceof Optional<?> it ? it.map(String.class::cast) : Optional.empty();
    } catch (ReflectiveOperationException beforeJava25) {
      return Optional.empty();
    }
  }

  @Override
  public String toString() {
    return received.join().toString();
  }

  /** A response whose body has not been read, as the router and its {@code retryIf} see it. */
  static final class Head<T> extends JdkResponse<T> implements AutoCloseable {
    private final ResponseInfo info;
    private final JdkBody<T> unread;

    private record Info(int statusCode, HttpHeaders headers, HttpClient.Version version)
        implements ResponseInfo {}

    Head(ResponseInfo info, CompletableFuture<HttpResponse<T>> received, JdkBody<T> unread) {
      super(received, null);
      this.info = info;
      this.unread = unread;
    }

    Head(HttpResponse<T> received, JdkBody<T> unread) {
      this(
          new Info(received.statusCode(), received.headers(), received.version()),
          CompletableFuture.completedFuture(received),
          unread);
    }

    @Override
    public int statusCode() {
      return info.statusCode();
    }

    @Override
    public HttpHeaders headers() {
      return info.headers();
    }

    /** Applies the caller's handler, and returns the response for the caller. */
    CompletableFuture<HttpResponse<T>> read(BodyHandler<T> handler) {
      return unread
          .read(() -> handler.apply(info))
          .thenCompose(body -> received.thenApply(done -> new JdkResponse<>(received, body)));
    }

    @Override
    public void close() {
      unread.discard(BodySubscribers.discarding());
    }
  }
}
