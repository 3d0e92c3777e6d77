package io.fairlead.health;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import java.io.IOException;
import java.net.ConnectException;
import java.net.InetAddress;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/**
 * One check of an {@link HttpProbe}. It does two things that the JDK's client does not. It uses a
 * name for TLS to an address, and it tries a name's other addresses if the first one refuses.
 */
final class HttpCheck {
  private static final Pattern IP_ADDRESS = Pattern.compile("[0-9.]+|.*:.*");

  private final CompletableFuture<Boolean> passed = new CompletableFuture<>();
  private final HttpClient client;
  private final URI uri;
  private final String host;
  private final DnsSource.Resolver resolver;

  /** {@code host} is the server's own, which {@code uri} may have replaced by an address. */
  HttpCheck(HttpClient client, URI uri, String host, DnsSource.Resolver resolver) {
    this.client = client;
    this.uri = uri;
    this.host = host;
    this.resolver = resolver;
  }

  CompletableFuture<Boolean> start(@Nullable String sourceName) {
    if (IP_ADDRESS.matcher(host).matches()) {
      getByAddress(uri, sourceName, passed::completeExceptionally);
    } else {
      get(
          client,
          uri,
          error -> {
            if (error instanceof ConnectException) {
              Time.system().offload(() -> getAtOtherAddresses(error));
            } else {
              passed.completeExceptionally(error);
            }
          });
    }
    return passed;
  }

  private void getAtOtherAddresses(Throwable firstError) {
    try {
      List<InetAddress> addresses = resolver.resolve(host);
      getAtNext(addresses.stream().skip(1).iterator(), firstError);
    } catch (IOException | RuntimeException e) {
      passed.completeExceptionally(firstError);
    }
  }

  private void getAtNext(Iterator<InetAddress> addresses, Throwable lastError) {
    if (!addresses.hasNext() || !(lastError instanceof ConnectException) || passed.isDone()) {
      passed.completeExceptionally(lastError);
      return;
    }
    String authority = Endpoint.of(addresses.next().getHostAddress(), uri.getPort()).address();
    String query = uri.getRawQuery() == null ? "" : "?" + uri.getRawQuery();
    URI next = URI.create(uri.getScheme() + "://" + authority + uri.getRawPath() + query);
    getByAddress(next, host, error -> getAtNext(addresses, error));
  }

  private void getByAddress(URI address, @Nullable String name, Consumer<Throwable> onError) {
    boolean secure = address.getScheme().equals("https");
    HttpClient named = secure && name != null ? NamedClients.of(client, name) : client;
    get(
        named,
        address,
        error -> {
          if (!(error instanceof SSLHandshakeException)) {
            onError.accept(error);
          } else if (named.equals(client)) {
            onError.accept(explain(error, name));
          } else {
            // A server with a certificate for its address may refuse a name that it does not know.
            get(client, address, again -> onError.accept(explain(error, name)));
          }
        });
  }

  private void get(HttpClient sender, URI target, Consumer<Throwable> onError) {
    CompletableFuture<HttpResponse<Void>> exchange =
        sender.sendAsync(
            HttpRequest.newBuilder(target).build(), HttpResponse.BodyHandlers.discarding());
    Futures.whenDone(
        exchange,
        (response, error) -> {
          if (response == null) {
            onError.accept(requireNonNull(error));
          } else if (statusOf(response) / 100 == 2) {
            passed.complete(true);
          } else {
            passed.completeExceptionally(new IOException("HTTP status " + statusOf(response)));
          }
        });
    // Only the client's own future aborts the exchange and frees its socket.
    Futures.whenDone(
        passed,
        (result, error) -> {
          if (passed.isCancelled()) {
            exchange.cancel(true);
          }
        });
  }

  /** Returns the status of the first redirect, if the client followed any, or else the last one. */
  private static int statusOf(HttpResponse<?> response) {
    int status = response.statusCode();
    for (HttpResponse<?> it = response; it != null; it = it.previousResponse().orElse(null)) {
      if (it.statusCode() / 100 == 3) {
        status = it.statusCode();
      }
    }
    return status;
  }

  private static Throwable explain(Throwable error, @Nullable String name) {
    String advice =
        name == null
            ? "To accept a certificate for a name, put that name in the server's dns.name metadata"
            : "The certificate must be trusted, and be for the address or for "
                + Checks.quote(name);
    return new SSLHandshakeException("TLS failed (" + error.getMessage() + "). " + advice)
        .initCause(error);
  }
}
