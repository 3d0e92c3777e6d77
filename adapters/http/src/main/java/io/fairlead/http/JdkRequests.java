package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.support.Checks;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient.Version;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.Flow;

/** Readdresses the JDK's requests. */
final class JdkRequests {
  /** A publisher does not say whether it can start again, so only these are trusted to. */
  private static final List<Class<?>> REPLAYABLE =
      List.of(
          BodyPublishers.ofString("").getClass(),
          BodyPublishers.ofByteArray(new byte[0]).getClass());

  private static final boolean MAY_SET_HOST = maySetHost();

  private JdkRequests() {}

  static boolean isReplayable(HttpRequest request) {
    return request
        .bodyPublisher()
        .map(body -> body.contentLength() == 0 || REPLAYABLE.contains(body.getClass()))
        .orElse(true);
  }

  /** Returns {@code request} as it is sent to the server of {@code lease}. */
  static HttpRequest to(Lease<Endpoint> lease, HttpRequest request, Version preferred)
      throws ConnectException {
    HttpRequest.Builder routed = HttpRequest.newBuilder(request, (name, value) -> true);
    URI logical = request.uri();
    try {
      routed.uri(uriAt(lease.server(), logical));
    } catch (IllegalArgumentException e) {
      // Not passed on as the cause, which quotes the query.
      throw new ConnectException(
          "java.net.http cannot call "
              + Checks.quote(lease.server().id())
              + ": its host may have only letters, digits, hyphens and dots");
    }
    // Over HTTP/2 the client takes :authority from the URI, and servers refuse a Host that differs.
    if (MAY_SET_HOST
        && request.version().orElse(preferred) == Version.HTTP_1_1
        && request.headers().firstValue("Host").isEmpty()) {
      routed.header(
          "Host", logical.getHost() + (logical.getPort() < 0 ? "" : ":" + logical.getPort()));
    }
    if (!isReplayable(request)) {
      routed.method(request.method(), new Upload(request.bodyPublisher().orElseThrow(), lease));
    }
    return routed.build();
  }

  /** Joins raw parts, because the constructors of URI would quote them again. */
  private static URI uriAt(Endpoint server, URI logical) {
    String query = logical.getRawQuery();
    return URI.create(
        HttpRules.scheme(logical.getScheme(), server)
            + "://"
            + server.address()
            + server.basePath()
            + logical.getRawPath()
            + (query == null ? "" : "?" + query));
  }

  /** The client refuses the header unless jdk.httpclient.allowRestrictedHeaders names it. */
  private static boolean maySetHost() {
    try {
      HttpRequest.newBuilder().header("Host", "probe");
      return true;
    } catch (IllegalArgumentException restricted) {
      return false;
    }
  }

  /** A request body whose own errors do not count against the server. */
  private record Upload(BodyPublisher source, Lease<?> lease) implements BodyPublisher {
    @Override
    public long contentLength() {
      return source.contentLength();
    }

    @Override
    public void subscribe(Flow.Subscriber<? super ByteBuffer> client) {
      try {
        source.subscribe(new Relay(client, lease));
      } catch (RuntimeException e) {
        lease.cancel();
        throw e;
      }
    }
  }

  private record Relay(Flow.Subscriber<? super ByteBuffer> client, Lease<?> lease)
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
      lease.cancel();
      client.onError(error);
    }

    @Override
    public void onComplete() {
      client.onComplete();
    }
  }
}
