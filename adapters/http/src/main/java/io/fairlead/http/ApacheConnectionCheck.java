package io.fairlead.http;

import java.io.IOException;
import java.net.SocketException;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.NoHttpResponseException;
import org.apache.hc.core5.http.impl.io.HttpRequestExecutor;
import org.apache.hc.core5.http.io.HttpClientConnection;
import org.apache.hc.core5.http.io.HttpResponseInformationCallback;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a routed call from being lost on a pooled connection that its server has closed. The
 * classic client looks for that only after two idle seconds.
 *
 * <p>A test takes a millisecond. So a request that can be repeated is just sent, and tests its
 * connections only after it has met a closed one.
 */
final class ApacheConnectionCheck extends HttpRequestExecutor {
  @Override
  public ClassicHttpResponse execute(
      ClassicHttpRequest request,
      HttpClientConnection connection,
      @Nullable HttpResponseInformationCallback callback,
      HttpContext context)
      throws IOException, HttpException {
    if (!(ApacheAttempt.in(context) instanceof ApacheClassicAttempt attempt)
        || connection.getEndpointDetails().getRequestCount() == 0) {
      return super.execute(request, connection, callback, context);
    } else if (attempt.checksConnections && isClosed(connection)) {
      attempt.sent = false;
      throw new StaleConnectionException();
    }
    try {
      return super.execute(request, connection, callback, context);
    } catch (NoHttpResponseException | SocketException e) {
      if (attempt.checksConnections) {
        throw e;
      }
      attempt.checksConnections = true;
      throw new StaleConnectionException(e);
    }
  }

  private static boolean isClosed(HttpClientConnection connection) {
    try {
      return connection.isStale();
    } catch (IOException broken) {
      return true;
    }
  }
}
