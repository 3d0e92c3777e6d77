package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.net.Socket;
import java.net.SocketTimeoutException;
import okhttp3.Connection;
import okhttp3.CookieJar;
import okhttp3.HttpUrl;
import okhttp3.Interceptor;
import okhttp3.Protocol;
import okhttp3.RequestBody;
import okhttp3.Response;
import org.jspecify.annotations.Nullable;

/**
 * The way from a logical URL to one server, and what happens on it.
 *
 * <p>OkHttp follows redirects and repeats requests below its application interceptors. So this
 * travels with the request as a tag, and a network interceptor hands it each hop. It keeps the
 * service's {@code Host} from other hosts, keeps a redirect to the service on this server, and
 * keeps an unsafe request from being lost on a closed connection or sent twice. A redirect to
 * anywhere else ends the lease, because what follows is not this server's doing.
 */
final class OkHttpRoute {
  private static final int UNAVAILABLE = 503;

  private final okhttp3.Request logical;
  private final Attempt<?> attempt;
  private final Target target;
  private final HttpUrl url;
  private final @Nullable OkHttpUpload upload;

  private @Nullable OkHttpCookies cookies;
  private @Nullable String replacedLocation;
  private @Nullable Response lastAnswer;
  private boolean isInHop;

  OkHttpRoute(okhttp3.Request logical, Attempt<?> attempt) throws IOException {
    this.logical = logical;
    this.attempt = attempt;
    this.target = attempt.target;
    String path = BasePath.join(target.server().basePath(), logical.url().encodedPath());
    this.url = atServer(logical.url()).encodedPath(path).build();
    RequestBody body = logical.body();
    if (body == null && !attempt.repeatability.idempotent()) {
      body = RequestBody.create(new byte[0], null); // only a body can tell that it has been sent
    }
    this.upload = body == null ? null : new OkHttpUpload(body, attempt);
  }

  /** Acts as the network interceptor. A client that routes several hosts has one for each. */
  static Response intercept(Interceptor.Chain chain) throws IOException {
    OkHttpRoute route = chain.request().tag(OkHttpRoute.class);
    if (route == null || route.isInHop) {
      return chain.proceed(chain.request());
    }
    route.isInHop = true;
    try {
      return route.onHop(chain);
    } finally {
      route.isInHop = false;
    }
  }

  okhttp3.Request request() {
    okhttp3.Request.Builder routed =
        logical.newBuilder().url(url).method(logical.method(), upload).tag(OkHttpRoute.class, this);
    if (logical.header("Host") == null) {
      routed.header("Host", authority(target.name(), logical.url()));
    }
    return routed.build();
  }

  CookieJar cookiesByName(CookieJar given) {
    cookies = new OkHttpCookies(given, this, target.name());
    return cookies;
  }

  private Response onHop(Interceptor.Chain chain) throws IOException {
    okhttp3.Request hop = chain.request();
    HttpUrl from = hop.url();
    replacedLocation = null;
    if (!isAtServer(from)) {
      return chain.proceed(hop.newBuilder().header("Host", authority(from.host(), from)).build());
    }
    Response response = attempt.repeatability.isRepeatable() ? chain.proceed(hop) : sendOnce(chain);
    lastAnswer = response;
    if (cookies != null) {
      cookies.onNetworkResponse(response);
    }
    String location = response.isRedirect() ? response.header("Location") : null;
    HttpUrl next = location == null ? null : from.resolve(location);
    if (next == null) {
      return response;
    }
    boolean isToService = next.host().equals(logicalHost()) || next.host().equals(target.name());
    // A plaintext server's port for TLS is unknown, so such a redirect is left as it is.
    if (!isToService || (next.isHttps() && !target.secure())) {
      if (!isAtServer(next)) {
        attempt.lease.success();
      }
      return response;
    }
    replacedLocation = location;
    return response.newBuilder().header("Location", atServer(next).toString()).build();
  }

  private Response sendOnce(Interceptor.Chain chain) throws IOException {
    boolean sentBefore = attempt.sent;
    if (!sentBefore && isClosed(requireNonNull(chain.connection()))) {
      throw new StaleConnectionException();
    }
    attempt.sent = true;
    try {
      Response response = chain.proceed(chain.request());
      if (response.code() == UNAVAILABLE) {
        forbidRepeat(); // OkHttp repeats any request on "Retry-After: 0"
      }
      return response;
    } catch (IOException e) {
      if (wasNotProcessed(e)) {
        attempt.sent = sentBefore;
      } else {
        forbidRepeat();
      }
      throw e;
    }
  }

  private void forbidRepeat() {
    if (upload != null) {
      upload.onPossibleEffect();
    }
  }

  /**
   * Looks for the end of the stream on an idle connection, which takes a millisecond if it is open.
   * OkHttp looks only after ten idle seconds. HTTP/2 has a reader that notices by itself.
   */
  private static boolean isClosed(Connection connection) {
    if (connection.protocol() != Protocol.HTTP_1_1) {
      return false;
    }
    Socket socket = connection.socket();
    try {
      int timeout = socket.getSoTimeout();
      try {
        socket.setSoTimeout(1);
        socket.getInputStream().read(); // a byte that nobody asked for spoils the connection too
        return true;
      } finally {
        socket.setSoTimeout(timeout);
      }
    } catch (SocketTimeoutException stillOpen) {
      return false;
    } catch (IOException broken) {
      return true;
    }
  }

  /** With these an HTTP/2 server promises that it has not acted. Their classes are not public. */
  private static boolean wasNotProcessed(IOException error) {
    return error.getClass().getSimpleName().equals("ConnectionShutdownException")
        || "stream was reset: REFUSED_STREAM".equals(error.getMessage());
  }

  /** Returns the last response that the network interceptor has seen from the server. */
  @Nullable Response lastAnswer() {
    return lastAnswer;
  }

  String logicalHost() {
    return logical.url().host();
  }

  String serverHost() {
    return url.host();
  }

  boolean isAtServer(HttpUrl other) {
    return other.host().equals(url.host()) && other.port() == url.port();
  }

  /** Gives the caller's own body back, and a redirect that was not followed its own location. */
  Response restore(Response response) {
    Response.Builder restored = response.newBuilder();
    okhttp3.Request last = response.request();
    if (last.body() instanceof OkHttpUpload) {
      restored.request(last.newBuilder().method(last.method(), logical.body()).build());
    }
    if (replacedLocation != null && response.isRedirect()) {
      restored.header("Location", replacedLocation);
    }
    return restored.build();
  }

  private HttpUrl.Builder atServer(HttpUrl other) {
    return other
        .newBuilder()
        .scheme(target.scheme())
        .host(target.server().host())
        .port(target.server().port());
  }

  private static String authority(String name, HttpUrl url) {
    String host = name.contains(":") ? "[" + name + "]" : name;
    return url.port() == HttpUrl.defaultPort(url.scheme()) ? host : host + ":" + url.port();
  }
}
