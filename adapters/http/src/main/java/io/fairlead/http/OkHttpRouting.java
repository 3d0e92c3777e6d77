package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Router;
import java.util.function.Function;
import okhttp3.Interceptor;

/**
 * Routes the calls of OkHttp 4 or 5, by the {@linkplain io.fairlead.http rules of this package}.
 * Only this class needs OkHttp.
 *
 * <pre>{@code
 * Interceptor orders = OkHttpRouting.interceptor("orders", balancer);
 * OkHttpClient client =
 *     new OkHttpClient.Builder().addInterceptor(orders).addNetworkInterceptor(orders).build();
 * }</pre>
 */
public final class OkHttpRouting {
  private OkHttpRouting() {}

  /** Returns an interceptor that routes as the longest {@code interceptor} does, with no key. */
  public static Interceptor interceptor(String host, Router<Endpoint> router) {
    return interceptor(host, router, request -> Request.any());
  }

  /** Returns an interceptor that routes as the longest one does, by the default statuses. */
  public static Interceptor interceptor(
      String host, Router<Endpoint> router, Function<? super okhttp3.Request, Request> requests) {
    return interceptor(host, router, requests, StatusRules.ofDefaults());
  }

  /**
   * Returns a thread-safe application interceptor that sends calls for {@code host} to the servers
   * of {@code router}, and leaves other calls alone.
   *
   * <p>Add it as a network interceptor too. Otherwise a redirect to {@code host} is looked up in
   * DNS, one to another host carries the logical {@code Host}, and an I/O error there counts
   * against the server.
   *
   * @param host the name that URLs use, with no scheme or port; letter case does not matter
   * @param requests says what the router may know of a call, such as its key; called once a call,
   *     on the thread that runs it
   * @param statuses says which statuses are failures, and which are retried
   * @throws IllegalArgumentException if {@code host} is not a host name
   */
  public static Interceptor interceptor(
      String host,
      Router<Endpoint> router,
      Function<? super okhttp3.Request, Request> requests,
      StatusRules statuses) {
    return new RoutingInterceptor(
        new Service(host, router, statuses), requireNonNull(requests, "requests"));
  }
}
