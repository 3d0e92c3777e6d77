package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.Router;
import java.util.function.Function;
import org.apache.hc.client5.http.impl.ChainElement;
import org.apache.hc.client5.http.impl.async.HttpAsyncClientBuilder;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.core5.http.HttpRequest;

/**
 * Routes the calls of Apache HttpClient 5.4 or later, by the {@linkplain io.fairlead.http rules of
 * this package}. Only this class needs that library.
 *
 * <pre>{@code
 * CloseableHttpClient client = ApacheRouting.install(HttpClients.custom(), "orders", balancer).build();
 * }</pre>
 *
 * <p>By default Apache's client repeats any request that is answered 429 or 503, a POST too. So
 * {@code install} replaces the builder's retry strategy with one that leaves routed calls to the
 * router, and treats other calls as the default does. A strategy that you set afterwards applies to
 * all calls, on top of the router's retries.
 */
public final class ApacheRouting {
  // At this place each redirect is routed too, whatever other steps the user has disabled.
  private static final String PLACE = ChainElement.PROTOCOL.name();

  private ApacheRouting() {}

  /** Routes a classic client's calls as the longest {@code install} does, with no key. */
  public static HttpClientBuilder install(
      HttpClientBuilder builder, String host, Router<Endpoint> router) {
    return install(builder, host, router, request -> Request.any());
  }

  /**
   * Routes a classic client's calls as the longest {@code install} does, by the default statuses.
   */
  public static HttpClientBuilder install(
      HttpClientBuilder builder,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests) {
    return install(builder, host, router, requests, StatusRules.ofDefaults());
  }

  /**
   * Makes the clients of {@code builder} send calls for {@code host} to the servers of {@code
   * router}, and returns the builder. Call it again for each further host. It also replaces the
   * builder's request executor, with one that finds out whether a pooled connection is closed.
   *
   * @param host the name that URIs use, with no scheme or port; letter case does not matter
   * @param requests says what the router may know of a call, such as its key; called once for a
   *     call and once for each redirect to {@code host}, on the caller's thread
   * @param statuses says which statuses are failures, and which are retried
   * @throws IllegalArgumentException if {@code host} is not a host name
   */
  public static HttpClientBuilder install(
      HttpClientBuilder builder,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests,
      StatusRules statuses) {
    var service = new Service(host, router, statuses);
    requireNonNull(requests, "requests");
    return requireNonNull(builder, "builder")
        .addExecInterceptorFirst("fairlead-caller-" + service.host, ApacheClassicCaller::watch)
        .addExecInterceptorBefore(
            PLACE,
            "fairlead-" + service.host,
            (request, scope, chain) ->
                ApacheRequests.isFor(service, scope.route)
                    ? new ApacheClassicCall(service, requests.apply(request), request, scope, chain)
                        .send()
                    : chain.proceed(request, scope))
        .addRequestInterceptorLast((request, entity, context) -> ApacheAttempt.onSending(context))
        .setRequestExecutor(new ApacheConnectionCheck())
        .setRetryStrategy(new ApacheUnroutedRetries());
  }

  /** Routes an async client's calls as the longest {@code install} does, with no key. */
  public static HttpAsyncClientBuilder install(
      HttpAsyncClientBuilder builder, String host, Router<Endpoint> router) {
    return install(builder, host, router, request -> Request.any());
  }

  /**
   * Routes an async client's calls as the longest {@code install} does, by the default statuses.
   */
  public static HttpAsyncClientBuilder install(
      HttpAsyncClientBuilder builder,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests) {
    return install(builder, host, router, requests, StatusRules.ofDefaults());
  }

  /**
   * Makes the clients of {@code builder} send calls for {@code host} to the servers of {@code
   * router}, and returns the builder. Call it again for each further host.
   *
   * @param host the name that URIs use, with no scheme or port; letter case does not matter
   * @param requests says what the router may know of a call, such as its key; called once for a
   *     call and once for each redirect to {@code host}, and must not block
   * @param statuses says which statuses are failures, and which are retried
   * @throws IllegalArgumentException if {@code host} is not a host name
   */
  public static HttpAsyncClientBuilder install(
      HttpAsyncClientBuilder builder,
      String host,
      Router<Endpoint> router,
      Function<? super HttpRequest, Request> requests,
      StatusRules statuses) {
    var service = new Service(host, router, statuses);
    requireNonNull(requests, "requests");
    return requireNonNull(builder, "builder")
        .addExecInterceptorBefore(
            PLACE,
            "fairlead-" + service.host,
            (request, entity, scope, chain, callback) -> {
              if (ApacheRequests.isFor(service, scope.route)) {
                new ApacheAsyncCall(
                        service, requests.apply(request), request, entity, scope, chain, callback)
                    .start();
              } else {
                chain.proceed(request, entity, scope, callback);
              }
            })
        .addRequestInterceptorLast((request, entity, context) -> ApacheAttempt.onSending(context))
        .setRetryStrategy(new ApacheUnroutedRetries());
  }
}
