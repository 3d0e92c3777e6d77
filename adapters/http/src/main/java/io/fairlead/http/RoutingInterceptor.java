package io.fairlead.http;

import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.StoreException;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.CancellationException;
import java.util.function.Function;
import okhttp3.Interceptor;
import okhttp3.RequestBody;
import okhttp3.Response;

/** Sends OkHttp's calls for one host through a router. */
final class RoutingInterceptor implements Interceptor {
  private final String host;
  private final Router<Endpoint> router;
  private final Function<? super okhttp3.Request, Request> requests;

  RoutingInterceptor(
      String host, Router<Endpoint> router, Function<? super okhttp3.Request, Request> requests) {
    this.host = host;
    this.router = router;
    this.requests = requests;
  }

  @Override
  public Response intercept(Chain chain) throws IOException {
    okhttp3.Request request = chain.request();
    if (chain.connection() != null) {
      OkHttpRoute route = request.tag(OkHttpRoute.class);
      return route == null ? chain.proceed(request) : route.onNetwork(chain);
    } else if (!request.url().host().equals(host)) {
      return chain.proceed(request);
    }
    RequestBody body = request.body();
    boolean replayable = body == null || !(body.isOneShot() || body.isDuplex());
    Request routed = HttpRules.limitRetries(requests.apply(request), request.method(), replayable);
    var call = new OkHttpCall(chain);
    try {
      return router.open(routed, call::attempt).get();
    } catch (NoServerException | StoreException e) {
      // OkHttp rethrows anything but an IOException on its dispatcher's thread.
      throw HttpRules.refusal(host, e);
    } catch (CancellationException e) {
      if (Thread.currentThread().isInterrupted()) { // while it waited for a server
        throw new InterruptedIOException(e.getMessage());
      }
      throw e;
    }
  }

  @Override
  public String toString() {
    return "RoutingInterceptor[" + host + ", " + router + "]";
  }
}
