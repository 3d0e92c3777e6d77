package io.fairlead.http;

import io.fairlead.Router;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.net.CookieHandler;
import java.net.URI;
import java.net.http.HttpClient;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLParameters;
import org.jspecify.annotations.Nullable;

/**
 * The user's client, and the copies of it that know a service by name.
 *
 * <p>The JDK takes a name for TLS only for a whole client, so each name needs a copy. With that
 * name set, the JDK sends it as SNI, and accepts a certificate for it or for the address. A copy
 * also keeps cookies under the service's name.
 *
 * <p>Only listed servers refer to a copy strongly. When the last of them has left, the JDK closes
 * the copy once its calls have ended and it has been collected. Java 17 has no other way to close a
 * client, and this way cannot close one under a call that is about to use it.
 */
final class JdkClients {
  private final HttpClient given;

  /** The JDK's own client behind {@code given}, or null if a copy would bypass a wrapper. */
  private final @Nullable HttpClient original;

  private final boolean hasOwnServerNames;
  private final ServerTable<Link> links;
  private final Map<@Nullable String, WeakReference<HttpClient>> copies = new HashMap<>();
  private volatile boolean stopping;

  private record Link(String name, @Nullable String tlsName, HttpClient client) {}

  JdkClients(HttpClient given, Router<?> router) {
    this.given = given;
    HttpClient inner = given;
    while (inner instanceof ForwardingHttpClient wrapper) {
      inner = wrapper.delegate;
    }
    this.original =
        inner.getClass().getModule().equals(HttpClient.class.getModule()) ? inner : null;
    List<?> names = original == null ? null : original.sslParameters().getServerNames();
    this.hasOwnServerNames = names != null && !names.isEmpty();
    this.links = new ServerTable<>(router);
  }

  HttpClient clientFor(Target target, @Nullable String wantedName) {
    String tlsName = hasOwnServerNames ? null : wantedName;
    if (original == null || stopping || (tlsName == null && original.cookieHandler().isEmpty())) {
      return given;
    }
    Link link = links.get(target.server().address());
    if (link == null
        || !link.name.equals(target.name())
        || !Objects.equals(link.tlsName, tlsName)) {
      link = new Link(target.name(), tlsName, copyFor(tlsName, original));
      links.put(target.server(), link);
    }
    return link.client;
  }

  /** Only a server's first call comes here. */
  private synchronized HttpClient copyFor(@Nullable String tlsName, HttpClient original) {
    WeakReference<HttpClient> known = copies.get(tlsName);
    HttpClient copy = known == null ? null : known.get();
    if (copy == null) {
      copy = newCopy(tlsName, original);
      if (Integer.bitCount(copies.size() + 1) == 1) { // at each doubling, which keeps it cheap
        copies.values().removeIf(collected -> collected.refersTo(null));
      }
      copies.put(tlsName, new WeakReference<>(copy));
    }
    return copy;
  }

  private HttpClient newCopy(@Nullable String tlsName, HttpClient original) {
    // Parameters made from nothing would list no protocols, which turns HTTP/2 off.
    SSLParameters tls = original.sslParameters();
    if (tlsName != null) {
      tls.setServerNames(List.of(new SNIHostName(tlsName)));
    }
    HttpClient.Builder copy =
        HttpClient.newBuilder()
            .sslContext(original.sslContext())
            .sslParameters(tls)
            .version(original.version())
            .followRedirects(original.followRedirects());
    original.authenticator().ifPresent(copy::authenticator);
    original.connectTimeout().ifPresent(copy::connectTimeout);
    original.executor().ifPresent(copy::executor);
    original.proxy().ifPresent(copy::proxy);
    original.cookieHandler().ifPresent(jar -> copy.cookieHandler(new CookiesByName(jar, links)));
    return copy.build();
  }

  /** Returns whether the client has been told to stop, after which errors are no server's fault. */
  boolean isStopping() {
    return stopping;
  }

  void onStopping() {
    stopping = true;
  }

  synchronized List<HttpClient> all() {
    var all = new ArrayList<>(List.of(given));
    copies.values().stream().map(WeakReference::get).filter(Objects::nonNull).forEach(all::add);
    return all;
  }

  /** Shows the user's handler the service's name in place of a server's address. */
  private static final class CookiesByName extends CookieHandler {
    private final CookieHandler jar;

    /** Weak, or the client's own thread would keep the client from being collected. */
    private final WeakReference<ServerTable<Link>> links;

    CookiesByName(CookieHandler jar, ServerTable<Link> links) {
      this.jar = jar;
      this.links = new WeakReference<>(links);
    }

    @Override
    public Map<String, List<String>> get(URI uri, Map<String, List<String>> headers)
        throws IOException {
      return jar.get(byName(uri), headers);
    }

    @Override
    public void put(URI uri, Map<String, List<String>> headers) throws IOException {
      jar.put(byName(uri), headers);
    }

    private URI byName(URI uri) {
      ServerTable<Link> table = links.get();
      Link link = table == null ? null : table.get(uri.getRawAuthority());
      return link == null
          ? uri
          : URI.create(uri.getScheme() + "://" + link.name + uri.getRawPath());
    }
  }
}
