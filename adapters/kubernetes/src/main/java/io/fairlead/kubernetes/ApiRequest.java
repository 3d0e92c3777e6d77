package io.fairlead.kubernetes;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Flow;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One list or watch request, whose body is parsed as it arrives. No thread waits on the connection,
 * and {@link #cancel} closes it at any stage. Thread-safe.
 */
final class ApiRequest {
  private static final long LONGEST_RETRY_AFTER_SECONDS = 300;

  /** Completes when the body has ended, or fails with an {@link ApiException}. */
  final CompletableFuture<Boolean> ended = new CompletableFuture<>();

  private final KubernetesSettings settings;
  private final String verb;
  private final Runnable onAccepted;
  private final Consumer<JsonObject> onObject;

  private volatile ApiAccess.@Nullable Call call;
  private volatile @Nullable CompletableFuture<?> exchange;
  private volatile Flow.@Nullable Subscription body;

  /**
   * Creates a request that has not been sent.
   *
   * @param verb {@code list} or {@code watch}, as RBAC calls them
   * @param onAccepted runs when the server has answered 200
   * @param onObject is given each object of that answer, one at a time
   */
  ApiRequest(
      KubernetesSettings settings,
      String verb,
      Runnable onAccepted,
      Consumer<JsonObject> onObject) {
    this.settings = settings;
    this.verb = verb;
    this.onAccepted = onAccepted;
    this.onObject = onObject;
  }

  /** Reads the credentials, which may block, and starts the exchange. */
  void send(ApiAccess access, String parameters) {
    try {
      ApiAccess.Call prepared = access.prepare(parameters);
      call = prepared;
      var json = new JsonStream();
      if (!ended.isDone()) {
        CompletableFuture<?> started =
            prepared.client.sendAsync(
                prepared.request,
                head -> HttpResponse.BodySubscribers.fromSubscriber(new Body(head, json)));
        exchange = started;
        var unused =
            started.whenComplete(
                (response, error) -> {
                  if (error != null) {
                    failBy(error);
                  }
                });
      }
    } catch (Throwable e) {
      failBy(e);
    }
    if (ended.isDone()) {
      release(); // cancel() may have come before there was an exchange
    }
  }

  void cancel() {
    fail("it was cancelled");
  }

  /** Ends the request as failed, because of {@code problem}. */
  void fail(String problem) {
    end(error(problem));
  }

  /** Returns an error that says {@code problem} of this request. */
  ApiException error(String problem) {
    return error(problem, 0, Duration.ZERO);
  }

  /** Ends the request with the {@code Status} object that a watch sent as an event. */
  void fail(JsonObject status) {
    String code = status.text("code");
    end(refusal(code.matches("\\d{3}") ? Integer.parseInt(code) : 500, status, Duration.ZERO));
  }

  private void failBy(Throwable error) {
    Throwable cause =
        error instanceof CompletionException && error.getCause() != null ? error.getCause() : error;
    fail(
        cause.getClass() == IOException.class
            ? String.valueOf(cause.getMessage())
            : cause.toString());
  }

  private void end(ApiException error) {
    if (ended.completeExceptionally(error)) {
      release();
    }
  }

  private void release() {
    Flow.Subscription subscription = body;
    CompletableFuture<?> started = exchange;
    if (ended.isCompletedExceptionally()) {
      if (subscription != null) {
        subscription.cancel();
      }
      if (started != null) {
        started.cancel(true);
      }
    }
  }

  private ApiException refusal(int status, JsonObject details, Duration retryAfter) {
    String said = redact(details.text("message"));
    String advice =
        switch (status) {
          case 401 -> ". The token is missing, expired or for another cluster";
          case 403 ->
              ". Bind the service account to a Role in the namespace %s with the rule {apiGroups: [\"discovery.k8s.io\"], resources: [\"endpointslices\"], verbs: [\"list\", \"watch\"]}"
                  .formatted(settings.namespace());
          case 404 -> ". Check the URL; EndpointSlices need Kubernetes 1.21 or later";
          default -> "";
        };
    String problem = "the answer was " + status + (said.isEmpty() ? "" : " " + Checks.quote(said));
    return error(problem + advice, status, retryAfter);
  }

  private ApiException error(String problem, int status, Duration retryAfter) {
    ApiAccess.Call sent = call;
    String where = sent == null ? "" : " at " + sent.request.uri().getAuthority();
    return new ApiException(
        "Cannot %s the EndpointSlices of %s%s: %s"
            .formatted(verb, settings, where, Checks.printable(redact(problem))),
        status,
        retryAfter);
  }

  private String redact(String text) {
    ApiAccess.Call sent = call;
    return sent == null ? text : sent.redact(text);
  }

  /** Takes one chunk at a time, so that a fast server cannot queue up bytes here. */
  private final class Body implements Flow.Subscriber<List<ByteBuffer>> {
    private final HttpResponse.ResponseInfo head;
    private final JsonStream json;

    Body(HttpResponse.ResponseInfo head, JsonStream json) {
      this.head = head;
      this.json = json;
    }

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      body = subscription;
      if (ended.isDone()) {
        subscription.cancel();
        return;
      }
      if (isAccepted()) {
        onAccepted.run();
      }
      subscription.request(1);
    }

    @Override
    public void onNext(List<ByteBuffer> chunks) {
      try {
        for (ByteBuffer chunk : chunks) {
          json.feed(chunk).forEach(isAccepted() ? onObject : this::refuse);
        }
        requireNonNull(body).request(1);
      } catch (IOException | RuntimeException e) {
        onError(e);
      }
    }

    @Override
    public void onError(Throwable error) {
      if (isAccepted()) {
        failBy(error);
      } else {
        refuse(JsonObject.EMPTY);
      }
    }

    @Override
    public void onComplete() {
      if (!isAccepted()) {
        refuse(JsonObject.EMPTY);
      } else if (json.isMidObject()) {
        fail("the answer was cut short");
      } else {
        ended.complete(true);
      }
    }

    private boolean isAccepted() {
      return head.statusCode() == 200;
    }

    private void refuse(JsonObject status) {
      long seconds =
          head.headers()
              .firstValue("Retry-After")
              .filter(value -> value.matches("\\d{1,9}"))
              .map(Long::parseLong)
              .orElse(0L);
      Duration wait = Duration.ofSeconds(Math.min(seconds, LONGEST_RETRY_AFTER_SECONDS));
      end(refusal(head.statusCode(), status, wait));
    }
  }
}
