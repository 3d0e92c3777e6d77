package io.fairlead.spring;

import io.fairlead.Lease;
import java.io.IOException;
import java.nio.channels.UnresolvedAddressException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.ResponseData;
import org.springframework.http.client.ClientHttpResponse;
import org.springframework.util.ClassUtils;
import org.springframework.web.ErrorResponse;
import org.springframework.web.client.RestClientResponseException;
import org.springframework.web.reactive.function.client.WebClientResponseException;
import org.springframework.web.servlet.function.ServerResponse;

/** Judges what Spring says of a call's end. */
final class CallOutcomes {
  private static final int DEEPEST_CAUSE = 16;

  /** Transports' exceptions that are no {@link IOException}, by the names of their classes. */
  private static final Pattern TRANSPORT_ERROR =
      Pattern.compile(
          "Timeout|WebClientRequestException|^(io\\.netty|reactor\\.netty|org\\.eclipse\\.jetty|org\\.apache\\.hc)\\.");

  // The JVM loads a class in a branch only when the branch is taken.
  private static final boolean HAS_WEB_MVC =
      isPresent("org.springframework.web.servlet.function.ServerResponse")
          && isPresent("jakarta.servlet.Servlet");
  private static final boolean HAS_WEB_CLIENT =
      isPresent("org.springframework.web.reactive.function.client.WebClient");

  private CallOutcomes() {}

  private static boolean isPresent(String className) {
    return ClassUtils.isPresent(className, CallOutcomes.class.getClassLoader());
  }

  /** Ends {@code lease}, or leaves it open if the call says nothing about its server. */
  static void record(Lease<?> lease, CompletionContext<?, ?, ?> completion, StatusRules rules) {
    Throwable error = completion.getThrowable();
    Object response = completion.getClientResponse();
    if (error != null) {
      recordError(lease, error, rules);
    } else if (completion.status() == CompletionContext.Status.FAILED
        || response instanceof ClientHttpResponse) {
      lease.failure(); // Spring gives the raw response if it could read no status
    } else if (response instanceof ResponseData data) {
      rules.record(lease, data.getHttpStatus(), data.getHeaders(), null);
    } else if (HAS_WEB_MVC && response instanceof ServerResponse proxied) {
      rules.record(lease, proxied.statusCode(), proxied.headers(), null);
    } else {
      lease.success();
    }
  }

  /** Only an error of the transport, or one that carries a status, can be the server's doing. */
  private static void recordError(Lease<?> lease, Throwable error, StatusRules rules) {
    List<Throwable> causes =
        Stream.iterate(error, Objects::nonNull, Throwable::getCause).limit(DEEPEST_CAUSE).toList();
    if (error instanceof CancellationException
        || Thread.currentThread().isInterrupted()
        || causes.stream().anyMatch(InterruptedException.class::isInstance)) {
      return;
    } else if (causes.stream().anyMatch(CallOutcomes::isTransportError)) {
      lease.failure(error);
      return;
    }
    // A filter or an interceptor may have turned the response into an exception.
    for (Throwable cause : causes) {
      if (cause instanceof RestClientResponseException answer) {
        rules.record(lease, answer.getStatusCode(), answer.getResponseHeaders(), error);
      } else if (HAS_WEB_CLIENT && cause instanceof WebClientResponseException answer) {
        rules.record(lease, answer.getStatusCode(), answer.getHeaders(), error);
      } else if (cause instanceof ErrorResponse answer) {
        rules.record(lease, answer.getStatusCode(), answer.getHeaders(), error);
      }
    }
  }

  /** A {@link CancellationException} that is wrapped may be how a client enforces its timeout. */
  private static boolean isTransportError(Throwable error) {
    return error instanceof IOException
        || error instanceof UnresolvedAddressException
        || error instanceof CancellationException
        || TRANSPORT_ERROR.matcher(error.getClass().getName()).find();
  }
}
