package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.InvocationTargetException;
import java.net.Authenticator;
import java.net.CookieHandler;
import java.net.ProxySelector;
import java.net.http.HttpClient;
import java.net.http.WebSocket;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Executor;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/**
 * Passes on everything but sending. Stopping also reaches the copies of the client.
 *
 * <p>Java 21 gave {@link HttpClient} five lifecycle methods whose defaults do nothing. This class
 * is compiled for 17, so it overrides them by signature alone and calls them by reflection.
 */
abstract class ForwardingHttpClient extends HttpClient {
  final HttpClient delegate;
  final JdkClients clients;

  ForwardingHttpClient(HttpClient delegate, JdkClients clients) {
    this.delegate = delegate;
    this.clients = clients;
  }

  @Override
  public Optional<CookieHandler> cookieHandler() {
    return delegate.cookieHandler();
  }

  @Override
  public Optional<Duration> connectTimeout() {
    return delegate.connectTimeout();
  }

  @Override
  public Redirect followRedirects() {
    return delegate.followRedirects();
  }

  @Override
  public Optional<ProxySelector> proxy() {
    return delegate.proxy();
  }

  @Override
  public SSLContext sslContext() {
    return delegate.sslContext();
  }

  @Override
  public SSLParameters sslParameters() {
    return delegate.sslParameters();
  }

  @Override
  public Optional<Authenticator> authenticator() {
    return delegate.authenticator();
  }

  @Override
  public Version version() {
    return delegate.version();
  }

  @Override
  public Optional<Executor> executor() {
    return delegate.executor();
  }

  @Override
  public WebSocket.Builder newWebSocketBuilder() {
    return delegate.newWebSocketBuilder();
  }

  public void shutdown() {
    stop("shutdown");
  }

  public void shutdownNow() {
    stop("shutdownNow");
  }

  public void close() {
    stop("close");
  }

  public boolean isTerminated() {
    return clients.all().stream()
        .allMatch(client -> Boolean.TRUE.equals(invoke(client, "isTerminated", new Class<?>[0])));
  }

  public boolean awaitTermination(Duration duration) throws InterruptedException {
    long start = System.nanoTime();
    for (HttpClient client : clients.all()) {
      Object ended =
          ForwardingHttpClient.<InterruptedException>invoke(
              client,
              "awaitTermination",
              new Class<?>[] {Duration.class},
              duration.minusNanos(System.nanoTime() - start));
      if (!Boolean.TRUE.equals(ended)) {
        return false;
      }
    }
    return true;
  }

  private void stop(String method) {
    clients.onStopping();
    clients.all().forEach(client -> invoke(client, method, new Class<?>[0]));
  }

  /**
   * Calls a method of Java 21. Before that it does nothing, as a container may still call close.
   */
  @SuppressWarnings("unchecked") // the caller declares what the method throws
  private static <X extends Throwable> @Nullable Object invoke(
      HttpClient client, String name, Class<?>[] types, Object... arguments) throws X {
    try {
      return HttpClient.class.getMethod(name, types).invoke(client, arguments);
    } catch (NoSuchMethodException beforeJava21) {
      return null;
    } catch (InvocationTargetException e) {
      throw (X) requireNonNull(e.getCause());
    } catch (IllegalAccessException e) {
      throw new LinkageError("HttpClient." + name + " is public", e);
    }
  }
}
