package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import java.net.ConnectException;
import java.util.Set;

/** What HTTP means to a router, whichever client speaks it. */
final class HttpRules {
  private static final Set<String> IDEMPOTENT =
      Set.of("GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE", "QUERY");

  private HttpRules() {}

  /** Returns {@code host} as URLs are compared with it. */
  static String logicalHost(String host) {
    return Endpoint.of(requireNonNull(host, "host"), 80).host();
  }

  /** Returns {@code request}, to be attempted once unless it is safe to send again. */
  static Request limitRetries(Request request, String method, boolean replayable) {
    requireNonNull(request, "the requests function returned null");
    return replayable && IDEMPOTENT.contains(method) ? request : request.withoutRetries();
  }

  /** Returns the scheme to reach {@code server} by. Neither side can turn the other's TLS off. */
  static String scheme(String requested, Endpoint server) {
    boolean secure =
        requested.equalsIgnoreCase("https")
            || server.scheme().equals("https")
            || server.scheme().equals("wss");
    return secure ? "https" : "http";
  }

  /**
   * Ends a call whose body is over or no longer wanted. The latter is no cancellation: parsers
   * often stop at their last token, and a server would then be judged by its failures alone.
   */
  static void endByStatus(Lease<?> lease, int status) {
    if (isFailure(status)) {
      lease.failure();
    } else {
      lease.success();
    }
  }

  static boolean isFailure(int status) {
    return status >= 500 || status == 429;
  }

  /** Returns {@code cause} as the kind of error that callers of an HTTP client already handle. */
  static ConnectException refusal(String host, Throwable cause) {
    var error = new ConnectException("Cannot call " + host + ": " + cause.getMessage());
    error.initCause(cause);
    return error;
  }
}
