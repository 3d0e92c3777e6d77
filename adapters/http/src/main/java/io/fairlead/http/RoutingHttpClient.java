package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Request;
import java.io.IOException;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.PushPromiseHandler;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Sends calls for one host through a router. */
final class RoutingHttpClient extends ForwardingHttpClient {
  private final Service service;
  private final Function<? super HttpRequest, Request> requests;

  RoutingHttpClient(
      HttpClient delegate, Service service, Function<? super HttpRequest, Request> requests) {
    super(delegate, new JdkClients(delegate, service.router));
    this.service = service;
    this.requests = requests;
  }

  @Override
  public <T> HttpResponse<T> send(HttpRequest request, BodyHandler<T> handler)
      throws IOException, InterruptedException {
    return routes(request, handler)
        ? newCall(request, handler, null).send()
        : delegate.send(request, handler);
  }

  @Override
  public <T> CompletableFuture<HttpResponse<T>> sendAsync(
      HttpRequest request, BodyHandler<T> handler) {
    return sendAsync(request, handler, null);
  }

  @Override
  public <T> CompletableFuture<HttpResponse<T>> sendAsync(
      HttpRequest request, BodyHandler<T> handler, @Nullable PushPromiseHandler<T> pushes) {
    return routes(request, handler)
        ? newCall(request, handler, pushes).sendAsync()
        : delegate.sendAsync(request, handler, pushes);
  }

  private boolean routes(HttpRequest request, BodyHandler<?> handler) {
    requireNonNull(handler, "handler");
    return service.host.equalsIgnoreCase(request.uri().getHost());
  }

  private <T> JdkCall<T> newCall(
      HttpRequest request, BodyHandler<T> handler, @Nullable PushPromiseHandler<T> pushes) {
    return new JdkCall<>(service, requests.apply(request), clients, request, handler, pushes);
  }

  @Override
  public String toString() {
    return "RoutingHttpClient[" + service + "]";
  }
}
