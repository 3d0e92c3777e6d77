package io.fairlead.http;

import java.security.cert.Certificate;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.HostnameVerifier;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.SSLSession;
import javax.net.ssl.SSLSocketFactory;
import okhttp3.CertificatePinner;
import okhttp3.CookieJar;
import okhttp3.Interceptor;
import okhttp3.OkHttpClient;
import org.jspecify.annotations.Nullable;

/**
 * Makes OkHttp know a server by its service's name, for SNI, certificates, pins and cookies.
 *
 * <p>The URL keeps the server's address, and the user's own settings are wrapped. The other way is
 * to put the name in the URL and the address in a {@code Dns}. But a proxy would then look the name
 * up itself, and pins for the address would go unchecked.
 *
 * <p>OkHttp reuses a connection only for equal settings. The TLS wrappers are compared by value, so
 * nothing has to be kept for each server.
 *
 * @param tlsName the name to send and to verify, or null for the server's own host
 */
record OkHttpIdentity(OkHttpRoute route, Target target, @Nullable String tlsName) {
  /** Whether this OkHttp lets an interceptor change a call's settings. */
  static final boolean CHAIN_HAS_SETTINGS =
      Stream.of(Interceptor.Chain.class.getMethods())
          .anyMatch(method -> method.getName().equals("withSslSocketFactory"));

  boolean needsOwnClient(OkHttpClient client) {
    return !CHAIN_HAS_SETTINGS
        && (changesTls(client.certificatePinner()) || client.cookieJar() != CookieJar.NO_COOKIES);
  }

  Interceptor.Chain applyTo(Interceptor.Chain chain) {
    if (!CHAIN_HAS_SETTINGS) {
      return chain;
    }
    Interceptor.Chain named = chain;
    if (chain.getCookieJar() != CookieJar.NO_COOKIES) {
      named = named.withCookieJar(route.cookiesByName(chain.getCookieJar()));
    }
    SSLSocketFactory sockets = chain.getSslSocketFactoryOrNull();
    if (tlsName != null && sockets != null) {
      named =
          named.withSslSocketFactory(
              new NamedSocketFactory(sockets, route.serverHost(), tlsName),
              chain.getX509TrustManagerOrNull());
    }
    CertificatePinner pinner = chain.getCertificatePinner();
    return changesTls(pinner)
        ? named.withHostnameVerifier(verifier(chain.getHostnameVerifier(), pinner))
        : named;
  }

  void applyTo(OkHttpClient.Builder derived, OkHttpClient client) {
    derived.cookieJar(route.cookiesByName(client.cookieJar()));
    var trust = client.x509TrustManager();
    if (tlsName != null && trust != null) {
      derived.sslSocketFactory(
          new NamedSocketFactory(client.sslSocketFactory(), route.serverHost(), tlsName), trust);
    }
    if (changesTls(client.certificatePinner())) {
      derived.hostnameVerifier(verifier(client.hostnameVerifier(), client.certificatePinner()));
    }
  }

  private boolean changesTls(CertificatePinner pinner) {
    return tlsName != null || (target.secure() && !pinner.getPins().isEmpty());
  }

  private Verifier verifier(HostnameVerifier given, CertificatePinner pinner) {
    return new Verifier(
        route.serverHost(), tlsName, List.of(route.logicalHost(), target.name()), given, pinner);
  }

  /** Accepts a certificate for the name or the address, if it also fits the service's pins. */
  private record Verifier(
      String server,
      @Nullable String tlsName,
      List<String> pinnedNames,
      HostnameVerifier given,
      CertificatePinner pinner)
      implements HostnameVerifier {
    @Override
    public boolean verify(String host, SSLSession session) {
      if (!host.equals(server)) {
        return given.verify(host, session); // a redirect has led elsewhere
      }
      boolean isNamed = tlsName != null && given.verify(tlsName, session);
      return (isNamed || given.verify(host, session)) && fitsPins(session);
    }

    private boolean fitsPins(SSLSession session) {
      try {
        List<Certificate> certificates = List.of(session.getPeerCertificates());
        for (String name : pinnedNames) {
          pinner.check(name, certificates);
        }
        return true;
      } catch (SSLPeerUnverifiedException e) {
        return OkHttpIdentity.<RuntimeException>rethrow(e);
      }
    }
  }

  /** OkHttp's own check of pins throws this from the same place, and its message lists the pins. */
  @SuppressWarnings("unchecked")
  private static <X extends Throwable> boolean rethrow(SSLPeerUnverifiedException error) throws X {
    throw (X) error;
  }
}
