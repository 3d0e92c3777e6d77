package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.support.Checks;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.util.function.Function;

/**
 * Routes the calls of a {@link HttpClient}, by the {@linkplain io.fairlead.http rules of this
 * package}.
 *
 * <pre>{@code
 * HttpClient client = HttpClientRouting.wrap(HttpClient.newHttpClient(), "orders", balancer);
 * client.send(HttpRequest.newBuilder(URI.create("http://orders/7")).build(), ofString());
 * }</pre>
 */
public final class HttpClientRouting {
  private HttpClientRouting() {}

  /** Returns a client that routes as the longest {@code wrap} does, with no key. */
  public static HttpClient wrap(HttpClient client, String host, Router<Endpoint> router) {
    return wrap(client, host, router, request -> Request.any());
  }

  /** Returns a client that routes as the longest {@code wrap} does, by the default statuses. */
  public static HttpClient wrap(
      HttpClient client,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests) {
    return wrap(client, host, router, requests, StatusRules.ofDefaults());
  }

  /**
   * Returns a thread-safe client that sends calls for {@code host} to the servers of {@code
   * router}. Other calls, and WebSockets, go to {@code client} unchanged, so wrap the result again
   * for each further host.
   *
   * <p>To use the service's name for TLS and cookies, it makes copies of {@code client} with the
   * same settings. Closing the result, on Java 21 and later, closes them and {@code client}, but
   * not the router.
   *
   * @param host the name that URIs use, with no scheme or port; letter case does not matter
   * @param requests says what the router may know of a call, such as its key; called once a call,
   *     on the caller's thread
   * @param statuses says which statuses are failures, and which are retried
   * @throws IllegalArgumentException if {@code host} is not a name that a {@link URI} can have
   */
  public static HttpClient wrap(
      HttpClient client,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests,
      StatusRules statuses) {
    var service = new Service(host, router, statuses);
    if (URI.create("http://" + service.host).getHost() == null) {
      throw new IllegalArgumentException(
          "host must be a name of letters, digits, hyphens and dots, but was "
              + Checks.quote(host));
    }
    return new RoutingHttpClient(
        requireNonNull(client, "client"), service, requireNonNull(requests, "requests"));
  }
}
