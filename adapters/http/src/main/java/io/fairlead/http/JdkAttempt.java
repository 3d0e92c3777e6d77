package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Time;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.net.ConnectException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpConnectTimeoutException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandler;
import java.net.http.HttpResponse.ResponseInfo;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.jspecify.annotations.Nullable;

/**
 * One attempt through the JDK's client.
 *
 * <p>The client completes its futures in the common pool, which may be busy. Neither a blocking
 * call nor the reading of a body depends on that pool in the client itself, so they do not here. A
 * blocking call uses {@code send}, and a good response goes to the router as soon as its body
 * begins. Any other status waits for the future, which alone tells whether it is another host's.
 */
final class JdkAttempt<T> extends Attempt<JdkResponse.Head<T>> {
  private static final boolean CLIENT_REPEATS_ANY_METHOD =
      System.getProperty("jdk.httpclient.enableAllMethodRetry") != null;

  private final JdkCall<T> call;
  private final boolean blocks;
  private volatile @Nullable Future<?> exchange;
  private volatile @Nullable JdkBody<T> body;

  JdkAttempt(JdkCall<T> call, Lease<Endpoint> lease, boolean blocks) {
    super(call, lease);
    this.call = call;
    this.blocks = blocks;
  }

  @Override
  CompletableFuture<JdkResponse.Head<T>> exchange(@Nullable String tlsName) throws IOException {
    HttpClient client = call.clients.clientFor(target, tlsName);
    HttpRequest request = requestFor(client);
    var held = new JdkBody<T>(this);
    body = held;
    var received = new CompletableFuture<HttpResponse<T>>();
    var head = new CompletableFuture<JdkResponse.Head<T>>();
    BodyHandler<T> handler =
        info -> {
          if (isPlainSuccess(info.statusCode())) {
            onPlainSuccess(info, new JdkResponse.Head<>(info, received, held), held, head);
          }
          return held;
        };
    Stages.whenDone(
        blocks ? send(client, request, handler) : sendAsync(client, request, handler),
        (response, error) -> {
          if (error == null) {
            received.complete(response);
            onResponse(requireNonNull(response), held, head);
          } else {
            if (!head.isDone() && wasNotProcessed(error, client)) {
              sent = false;
            }
            head.completeExceptionally(namingServers(error));
            held.onError(error);
            received.completeExceptionally(error);
          }
        });
    return head;
  }

  private HttpRequest requestFor(HttpClient client) throws IOException {
    HttpRequest.Builder routed = JdkRequests.to(target, call.request, client.version());
    if (!repeatability.isRepeatable()) {
      call.request
          .bodyPublisher()
          .ifPresent(source -> routed.method(call.request.method(), new JdkUpload(source, this)));
    }
    return routed.build();
  }

  /** Only an interrupt stops a send. The task makes sure that it arrives before this returns. */
  private CompletableFuture<HttpResponse<T>> send(
      HttpClient client, HttpRequest request, BodyHandler<T> handler) {
    var sending = new FutureTask<>(() -> client.send(request, handler));
    publish(sending);
    sending.run();
    try {
      return CompletableFuture.completedFuture(sending.get());
    } catch (CancellationException stopped) {
      Thread.interrupted();
      return CompletableFuture.failedFuture(stopped);
    } catch (ExecutionException e) {
      return CompletableFuture.failedFuture(requireNonNull(e.getCause()));
    } catch (InterruptedException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  private CompletableFuture<HttpResponse<T>> sendAsync(
      HttpClient client, HttpRequest request, BodyHandler<T> handler) {
    CompletableFuture<HttpResponse<T>> sending = client.sendAsync(request, handler, call.pushes);
    publish(sending);
    return sending;
  }

  private void publish(Future<?> sending) {
    exchange = sending;
    if (isStopped()) {
      stopExchange(call.cancelled());
    }
  }

  private boolean isPlainSuccess(int status) {
    StatusRules statuses = call.service.statuses;
    try {
      return status < 400 && !statuses.isFailure.test(status) && !statuses.isRetried.test(status);
    } catch (RuntimeException reportedLater) {
      return false; // onStatus asks again, where the error is known to be the caller's
    }
  }

  private void onPlainSuccess(
      ResponseInfo info,
      JdkResponse.Head<T> early,
      JdkBody<T> held,
      CompletableFuture<JdkResponse.Head<T>> head) {
    // A server that states a length has its body ready, so waiting for it delays no stream.
    if (repeatability.isRepeatable()
        && info.version() == HttpClient.Version.HTTP_2
        && info.headers().firstValue("Content-Length").isPresent()) {
      held.awaitData();
    }
    if (!blocks) {
      Stages.whenDone(
          held.begun,
          (none, error) -> {
            if (error == null) {
              // The caller's handler runs next, and may block.
              Time.system().offload(() -> pass(early, head));
            }
          });
    }
  }

  private void onResponse(
      HttpResponse<T> response, JdkBody<T> held, CompletableFuture<JdkResponse.Head<T>> head) {
    if (!isPlainSuccess(response.statusCode()) && wasRedirectedAway(response)) {
      lease.success(); // the status is another host's
    }
    pass(new JdkResponse.Head<>(response, held), head);
  }

  /** The first of the two ways to a response counts. */
  private void pass(JdkResponse.Head<T> response, CompletableFuture<JdkResponse.Head<T>> head) {
    if (head.isDone()) {
      return;
    }
    try {
      onStatus(
          response.statusCode(), response.headers().firstValue(RetryAfter.HEADER).orElse(null));
      head.complete(response);
    } catch (Throwable t) {
      head.completeExceptionally(t);
      cancelBody(t);
    }
  }

  @Override
  void stopExchange(Throwable why) {
    cancelBody(why); // first, so that its reader hears this reason and not the client's
    Future<?> running = exchange;
    if (running != null) {
      running.cancel(true);
    }
  }

  private void cancelBody(Throwable why) {
    JdkBody<T> held = body;
    if (held != null) {
      held.stop(why);
    }
  }

  /**
   * If an HTTP/2 server declines a request, the client sends it again, and may then be refused. It
   * repeats an unsafe request for no other reason, unless it follows redirects or is told to.
   */
  private static boolean wasNotProcessed(Throwable error, HttpClient client) {
    return client.followRedirects() == HttpClient.Redirect.NEVER
        && !CLIENT_REPEATS_ANY_METHOD
        && (error instanceof ConnectException
            || "request not processed by peer".equals(error.getMessage()));
  }

  @Override
  boolean isServersFault(Throwable error) {
    // The two filters run the caller's own authenticator and cookie handler.
    return error instanceof IOException
        && !NetworkErrors.wasMadeWithin(error, ".AuthenticationFilter")
        && !NetworkErrors.wasMadeWithin(error, ".CookieFilter");
  }

  @Override
  boolean isCallersDoing() {
    return call.clients.isStopping();
  }

  /** The client's errors about connecting do not say to what. */
  private Throwable namingServers(Throwable error) {
    if (error instanceof ConnectException) {
      String reason = error.getMessage() == null ? "" : ": " + error.getMessage();
      return new ConnectException("Cannot connect to " + call.describe() + reason).initCause(error);
    } else if (error instanceof HttpConnectTimeoutException) {
      return new HttpConnectTimeoutException("HTTP connect timed out for " + call.describe())
          .initCause(error);
    }
    return error;
  }

  private static boolean wasRedirectedAway(HttpResponse<?> response) {
    HttpResponse<?> first = response;
    while (first.previousResponse().isPresent()) {
      first = first.previousResponse().orElseThrow();
    }
    URI from = first.uri();
    URI to = response.uri();
    return portOf(from) != portOf(to) || !from.getHost().equalsIgnoreCase(to.getHost());
  }

  private static int portOf(URI uri) {
    int usual = "https".equalsIgnoreCase(uri.getScheme()) ? 443 : 80;
    return uri.getPort() < 0 ? usual : uri.getPort();
  }
}
