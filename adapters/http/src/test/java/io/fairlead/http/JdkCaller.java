package io.fairlead.http;

import java.io.IOException;
import java.io.InputStream;
import java.net.CookieManager;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;

final class JdkCaller implements Caller {
  private final HttpClient client;
  private final boolean async;
  private final Duration timeout;

  JdkCaller(ClientFixture setUp, boolean async) {
    HttpClient.Builder builder =
        HttpClient.newBuilder()
            .sslContext(Certificates.TRUST.sslContext())
            .followRedirects(setUp.jdkRedirects);
    if (setUp.keepsCookies) {
      builder.cookieHandler(new CookieManager());
    } else if (setUp.laterHook != null) {
      builder.cookieHandler(
          new CookieManager() {
            @Override
            public Map<String, List<String>> get(URI uri, Map<String, List<String>> headers)
                throws IOException {
              setUp.laterHook.run();
              return Map.of();
            }
          });
    }
    this.client =
        HttpClientRouting.wrap(
            builder.build(), "orders", setUp.router, request -> setUp.routing, setUp.statuses);
    this.async = async;
    this.timeout = setUp.clientTimeout;
  }

  static HttpRequest.BodyPublisher publisherOf(Object body) {
    return body instanceof InputStream stream
        ? BodyPublishers.ofInputStream(() -> stream)
        : body == null ? BodyPublishers.noBody() : BodyPublishers.ofString((String) body);
  }

  private HttpRequest.Builder to(String url) {
    HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url));
    return timeout == null ? request : request.timeout(timeout);
  }

  @Override
  public Reply call(String method, String url, Object body, String... headers) throws Exception {
    HttpRequest.Builder request = to(url).method(method, publisherOf(body));
    if (headers.length > 0) {
      request.headers(headers);
    }
    try {
      HttpResponse<InputStream> response =
          async
              ? client.sendAsync(request.build(), BodyHandlers.ofInputStream()).get()
              : client.send(request.build(), BodyHandlers.ofInputStream());
      return new Reply(response.statusCode(), response.body());
    } catch (ExecutionException e) {
      throw (Exception) e.getCause();
    }
  }

  @Override
  public Started start(String url) {
    HttpRequest request = to(url).build();
    Future<String> text =
        async
            ? client.sendAsync(request, BodyHandlers.ofString()).thenApply(HttpResponse::body)
            : ClientFixture.inBackground(
                () -> client.send(request, BodyHandlers.ofString()).body());
    return new Started(text, () -> text.cancel(true));
  }

  @Override
  public void close() {
    ((ForwardingHttpClient) client).shutdownNow();
  }
}
