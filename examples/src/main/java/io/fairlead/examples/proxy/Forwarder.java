package io.fairlead.examples.proxy;

import com.sun.net.httpserver.HttpExchange;
import io.fairlead.Endpoint;
import io.fairlead.NoServerException;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.http.HttpClientRouting;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Passes each request to a backend, and streams its answer back. */
final class Forwarder extends Routes {
  static final int LONGEST_BODY = 1 << 20;

  private static final String HOST = "backends";
  private static final Pattern STREAM = Pattern.compile("/streams/([^/]+)");
  private static final int LONGEST_STREAM_NAME = 256;

  /** Headers that describe one connection, which each side sets for itself. */
  private static final Set<String> NOT_FORWARDED =
      Set.of(
          "connection",
          "content-length",
          "expect",
          "host",
          "http2-settings",
          "keep-alive",
          "proxy-authenticate",
          "proxy-authorization",
          "proxy-connection",
          "te",
          "trailer",
          "transfer-encoding",
          "upgrade");

  /** Headers that backends trust to come from the proxy. */
  private static final Pattern CLAIMS = Pattern.compile("(?i)forwarded|x-forwarded-.*");

  private final HttpClient client;

  Forwarder(Router<Endpoint> router) {
    HttpClient plain =
        HttpClient.newBuilder()
            .version(HttpClient.Version.HTTP_1_1)
            .proxy(HttpClient.Builder.NO_PROXY)
            .connectTimeout(Duration.ofSeconds(5))
            .build();
    client = HttpClientRouting.wrap(plain, HOST, router, Forwarder::describe);
  }

  private static Request describe(HttpRequest request) {
    Matcher stream = STREAM.matcher(request.uri().getPath());
    if (!stream.lookingAt()) {
      return Request.any();
    }
    Checks.inRange(
        "The length of a stream's name", stream.group(1).length(), 1, LONGEST_STREAM_NAME);
    return Request.of(stream.group(1)).streaming();
  }

  @Override
  void route(HttpExchange exchange) throws IOException, InterruptedException, Refusal {
    HttpResponse<InputStream> response = send(requestFor(exchange));
    try (InputStream body = response.body()) {
      copyHeaders(response.headers().map(), exchange.getResponseHeaders()::add);
      int status = response.statusCode();
      if (exchange.getRequestMethod().equals("HEAD") || status == 204 || status == 304) {
        response
            .headers()
            .firstValue("Content-Length")
            .filter(length -> status != 204)
            .ifPresent(length -> exchange.getResponseHeaders().set("Content-Length", length));
        exchange.sendResponseHeaders(status, -1);
        return;
      }
      // To the JDK's server, 0 means an unknown length and -1 means no body.
      long length = response.headers().firstValueAsLong("Content-Length").orElse(-1);
      exchange.sendResponseHeaders(status, length == 0 ? -1 : Math.max(0, length));
      OutputStream out = exchange.getResponseBody();
      byte[] buffer = new byte[16_384];
      for (int count = body.read(buffer); count >= 0; count = body.read(buffer)) {
        out.write(buffer, 0, count);
        out.flush();
      }
    }
  }

  private static HttpRequest requestFor(HttpExchange exchange) throws IOException, Refusal {
    // Read whole, so that it can be retried and a slow client costs no backend anything.
    byte[] body = readBody(exchange, LONGEST_BODY);
    HttpRequest.Builder request =
        HttpRequest.newBuilder(URI.create("http://" + HOST + target(exchange.getRequestURI())))
            .method(exchange.getRequestMethod(), BodyPublishers.ofByteArray(body))
            .timeout(Duration.ofSeconds(30));
    copyHeaders(
        exchange.getRequestHeaders(),
        (name, value) -> {
          if (!CLAIMS.matcher(name).matches()) {
            request.header(name, value);
          }
        });
    request.header("X-Forwarded-For", exchange.getRemoteAddress().getAddress().getHostAddress());
    String host = exchange.getRequestHeaders().getFirst("Host");
    return (host == null ? request : request.header("X-Forwarded-Host", host)).build();
  }

  /** Returns the path and query alone, so that a client cannot name the host to call. */
  private static String target(URI uri) {
    String query = uri.getRawQuery() == null ? "" : "?" + uri.getRawQuery();
    String target = uri.isAbsolute() ? uri.getRawPath() + query : uri.toString();
    if (!target.startsWith("/")) {
      throw new IllegalArgumentException(
          "A path must start with /, but was " + Checks.quote(target));
    }
    return target;
  }

  private HttpResponse<InputStream> send(HttpRequest request) throws InterruptedException, Refusal {
    try {
      return client.send(request, BodyHandlers.ofInputStream());
    } catch (HttpTimeoutException e) {
      throw new Refusal(504, "The backend did not answer in time");
    } catch (IOException e) {
      // The reasons name backends, so they are for /stats and not for clients.
      throw e.getCause() instanceof NoServerException
          ? new Refusal(503, "No backend can take the call")
          : new Refusal(502, "The backend failed");
    }
  }

  private static void copyHeaders(Map<String, List<String>> from, BiConsumer<String, String> to) {
    var dropped = new TreeSet<>(String.CASE_INSENSITIVE_ORDER);
    dropped.addAll(NOT_FORWARDED);
    for (String names : from.getOrDefault("Connection", List.of())) {
      Stream.of(names.split(",", -1)).map(String::strip).forEach(dropped::add);
    }
    from.forEach(
        (name, values) -> {
          if (!dropped.contains(name)) {
            values.forEach(value -> to.accept(name, value));
          }
        });
  }
}
