package io.fairlead.http;

import io.fairlead.Request;
import java.io.IOException;
import java.util.function.Function;
import okhttp3.Interceptor;
import okhttp3.Response;

/** Sends OkHttp's calls for one host through a router. */
final class RoutingInterceptor implements Interceptor {
  private final Service service;
  private final Function<? super okhttp3.Request, Request> requests;

  RoutingInterceptor(Service service, Function<? super okhttp3.Request, Request> requests) {
    this.service = service;
    this.requests = requests;
  }

  @Override
  public Response intercept(Chain chain) throws IOException {
    okhttp3.Request request = chain.request();
    if (chain.connection() != null) {
      return OkHttpRoute.intercept(chain);
    }
    return request.url().host().equals(service.host)
        ? new OkHttpCall(service, requests.apply(request), chain).send()
        : chain.proceed(request);
  }

  @Override
  public String toString() {
    return "RoutingInterceptor[" + service + "]";
  }
}
