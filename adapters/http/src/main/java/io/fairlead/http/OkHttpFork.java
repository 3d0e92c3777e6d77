package io.fairlead.http;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import java.lang.reflect.Field;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import okhttp3.Call;
import okhttp3.CookieJar;
import okhttp3.Interceptor;
import okhttp3.OkHttpClient;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/**
 * Runs the rest of an interceptor chain as a call of its own, on a client derived from the
 * caller's. The two clients share their connections and threads.
 *
 * <p>An attempt goes down the caller's own chain where it can, because event listeners then see one
 * call. Three things need a fork. One call cannot run two exchanges at once, or cancel just one, as
 * hedging must. Older versions of OkHttp do not let a chain change its TLS settings or cookies. And
 * only a network interceptor can keep OkHttp from sending a POST twice, or read cookies by the
 * service's name, so a fork adds one if it is missing.
 *
 * <p>OkHttp has no public way from a chain to its client, so this reads two private fields. Where
 * that is refused, calls are still routed, but without what a fork gives.
 */
record OkHttpFork(Interceptor.Chain chain, OkHttpClient client, int nextInterceptor) {
  private static final @Nullable Field CLIENT = open("connection.RealCall", "client");
  private static final @Nullable Field INDEX = open("http.RealInterceptorChain", "index");
  private static final AtomicBoolean hasWarned = new AtomicBoolean();

  /** Returns null if the call cannot be forked. An upgrade needs the caller's own connection. */
  static @Nullable OkHttpFork of(Interceptor.Chain chain) {
    if (chain.request().header("Upgrade") != null) {
      return null;
    } else if (CLIENT == null || INDEX == null) {
      warnOnce();
      return null;
    }
    try {
      var client = (OkHttpClient) requireNonNull(CLIENT.get(chain.call()));
      return new OkHttpFork(chain, client, INDEX.getInt(chain));
    } catch (IllegalAccessException | IllegalArgumentException notOkHttpsOwnChain) {
      return null;
    }
  }

  boolean isNeeded(OkHttpCall call, OkHttpIdentity identity) {
    boolean needsNetwork =
        !call.repeatability.isRepeatable() || client.cookieJar() != CookieJar.NO_COOKIES;
    return call.isHedged()
        || identity.needsOwnClient(client)
        || (needsNetwork && !hasNetworkInterceptor());
  }

  Call newCall(okhttp3.Request request, OkHttpIdentity identity) {
    OkHttpClient.Builder derived =
        client
            .newBuilder()
            .connectTimeout(chain.connectTimeoutMillis(), MILLISECONDS)
            .readTimeout(chain.readTimeoutMillis(), MILLISECONDS)
            .writeTimeout(chain.writeTimeoutMillis(), MILLISECONDS);
    List<Interceptor> interceptors = derived.interceptors();
    interceptors.subList(0, nextInterceptor).clear();
    if (OkHttpIdentity.CHAIN_HAS_SETTINGS) {
      interceptors.add(0, own -> identity.applyTo(withCallersSettings(own)).proceed(own.request()));
    } else {
      identity.applyTo(derived, client);
    }
    if (!hasNetworkInterceptor()) {
      derived.addNetworkInterceptor(OkHttpRoute::intercept);
    }
    return derived.build().newCall(request);
  }

  int idleConnections() {
    return client.connectionPool().idleConnectionCount();
  }

  /** Keeps what earlier interceptors have changed. */
  private Interceptor.Chain withCallersSettings(Interceptor.Chain own) {
    Interceptor.Chain secured = own;
    if (chain.getSslSocketFactoryOrNull() != own.getSslSocketFactoryOrNull()) {
      secured =
          own.withSslSocketFactory(
              chain.getSslSocketFactoryOrNull(), chain.getX509TrustManagerOrNull());
    }
    return secured
        .withAuthenticator(chain.getAuthenticator())
        .withCache(chain.getCache())
        .withCertificatePinner(chain.getCertificatePinner())
        .withConnectionPool(chain.getConnectionPool())
        .withCookieJar(chain.getCookieJar())
        .withDns(chain.getDns())
        .withHostnameVerifier(chain.getHostnameVerifier())
        .withProxy(chain.getProxy())
        .withProxyAuthenticator(chain.getProxyAuthenticator())
        .withProxySelector(chain.getProxySelector())
        .withRetryOnConnectionFailure(chain.getRetryOnConnectionFailure())
        .withSocketFactory(chain.getSocketFactory());
  }

  private boolean hasNetworkInterceptor() {
    return client.networkInterceptors().stream().anyMatch(RoutingInterceptor.class::isInstance);
  }

  private static @Nullable Field open(String type, String name) {
    try {
      Field field = Class.forName("okhttp3.internal." + type).getDeclaredField(name);
      return field.trySetAccessible() ? field : null;
    } catch (ReflectiveOperationException | SecurityException e) {
      return null;
    }
  }

  private static void warnOnce() {
    if (hasWarned.compareAndSet(false, true)) {
      LoggerFactory.getLogger(OkHttpRouting.class)
          .warn(
              "OkHttp's calls cannot be hedged. To allow it on the module path, open the packages"
                  + " okhttp3.internal.connection and okhttp3.internal.http to io.fairlead.http");
    }
  }
}
