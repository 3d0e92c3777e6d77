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
 * Passes on everything but sending.
 *
 * <p>Java 21 gave {@link HttpClient} five lifecycle methods whose defaults do nothing. This class
 * is compiled for 17, so it overrides them by signature alone and calls them by reflection.
 */
abstract class ForwardingHttpClient extends HttpClient {
  final HttpClient delegate;
  private volatile boolean stopping;

  ForwardingHttpClient(HttpClient delegate) {
    this.delegate = delegate;
  }

  /** Returns whether the client has been told to stop, after which errors are no server's fault. */
  final boolean isStopping() {
    return stopping;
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
    return Boolean.TRUE.equals(invoke("isTerminated", new Class<?>[0]));
  }

  public boolean awaitTermination(Duration duration) throws InterruptedException {
    return Boolean.TRUE.equals(
        this.<InterruptedException>invoke(
            "awaitTermination", new Class<?>[] {Duration.class}, duration));
  }

  private void stop(String method) {
    stopping = true;
    invoke(method, new Class<?>[0]);
  }

  /** Calls a method of Java 21, or does nothing before that: containers find close by its name. */
  @SuppressWarnings("unchecked") // the caller declares what the method does
  private <X extends Throwable> @Nullable Object invoke(
      String name, Class<?>[] types, Object... arguments) throws X {
    try {
      return HttpClient.class.getMethod(name, types).invoke(delegate, arguments);
    } catch (NoSuchMethodException beforeJava21) {
      return null;
    } catch (InvocationTargetException e) {
      throw (X) requireNonNull(e.getCause());
    } catch (IllegalAccessException e) {
      throw new LinkageError("HttpClient." + name + " is public", e);
    }
  }
}
