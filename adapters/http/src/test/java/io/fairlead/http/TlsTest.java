package io.fairlead.http;

import static io.fairlead.http.Certificates.issue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import io.fairlead.Request;
import io.fairlead.health.DnsSource;
import java.util.List;
import javax.net.ssl.SSLException;
import org.junit.jupiter.api.Test;

class TlsTest extends EveryClient {
  private static final String URL = "https://orders/";
  private static final String NAME = "orders.example.test";

  private TlsServer serve(String id, String certifiedName) throws Exception {
    return closing(new TlsServer(id, issue(certifiedName)));
  }

  private static Endpoint found(TlsServer server, String name) {
    return server.endpoint().withMetadata(DnsSource.NAME_METADATA_KEY, name);
  }

  private String getFrom(String id) throws Exception {
    routing = Request.any().preferring(id);
    return caller().get(URL);
  }

  @Test
  void aCertificateForTheSourcesNameWorksOnEachServersOwnConnections() throws Exception {
    TlsServer a = serve("a", NAME);
    TlsServer b = closing(new TlsServer("b", issue(NAME), "127.0.0.2", a.endpoint().port()));
    list(found(a, NAME), found(b, "Orders.Example.Test."));
    for (String id : List.of("a", "b", "a", "b")) {
      assertThat(getFrom(id)).isEqualTo(id);
    }
    for (TlsServer server : List.of(a, b)) {
      // The JDK lets nobody set Host over HTTP/2, and Apache's classic client has no HTTP/2.
      String host = client.isJdk() ? server.endpoint().address() : NAME;
      assertThat(server.seen)
          .containsOnly(new TlsServer.Seen(NAME, host, client == Client.APACHE ? 1 : 2, List.of()));
      // Apache's async client may not yet have put its connection back when the next call starts.
      assertThat(server.handshakes)
          .hasValueLessThanOrEqualTo(client == Client.APACHE_ASYNC ? 2 : 1);
    }
    assertEnded(4, 0, 0);
  }

  @Test
  void aCertificateForTheLogicalHostWorks() throws Exception {
    TlsServer a = serve("a", "orders");
    list(Endpoint.of("https://" + a.endpoint().address()));
    assertThat(caller().get("http://orders/")).isEqualTo("a");
    // Under Apache's client the JDK decides, and sends no name that lacks a dot.
    assertThat(a.seen.remove().sni()).isEqualTo(client.isApache() ? null : "orders");
  }

  @Test
  void aCertificateForTheAddressWorksBesideOthersAndCostsNoHandshakeForEachCall() throws Exception {
    TlsServer byAddress = serve("address", "127.0.0.1");
    TlsServer strict = serve("strict", "127.0.0.1");
    strict.onlyName = "other";
    TlsServer byName = serve("name", NAME);
    list(found(byAddress, NAME), found(strict, NAME), found(byName, NAME));
    for (int i = 0; i < 4; i++) {
      for (String id : List.of("address", "strict", "name")) {
        routing = Request.any().preferring(id);
        assertThat(caller().call("POST", URL, "text").text()).isEqualTo(id);
      }
    }
    assertThat(byAddress.handshakes).hasValueLessThan(4);
    assertThat(strict.handshakes).hasValueLessThan(4);
    assertEnded(12, 0, 0);
  }

  @Test
  void noOtherCertificateWorks() throws Exception {
    TlsServer otherName = serve("other", "other.example.test");
    TlsServer logicalName = serve("logical", "orders");
    TlsServer untrusted = closing(new TlsServer("untrusted", Certificates.selfSigned(NAME)));
    for (TlsServer server : List.of(otherName, logicalName, untrusted)) {
      list(found(server, NAME));
      assertThatThrownBy(() -> caller().get(URL)).isInstanceOf(SSLException.class);
      assertThat(server.seen).isEmpty();
    }
  }

  @Test
  void aPostMovesOnFromAServerWithABadCertificate() throws Exception {
    list(found(serve("bad", "other.example.test"), NAME), found(serve("good", NAME), NAME));
    assertThat(caller().call("POST", URL, "text").text()).isEqualTo("good");
    assertEnded(1, 1, 0);
  }

  @Test
  void cookiesBelongToTheServiceAndNotToOneServer() throws Exception {
    keepsCookies = true;
    TlsServer a = serve("a", NAME);
    TlsServer b = closing(new TlsServer("b", issue(NAME), "127.0.0.2", 0));
    list(found(a, NAME), found(b, NAME));
    a.setCookie = "own=1; Secure";
    getFrom("a");
    a.setCookie = "wide=2; Domain=" + NAME;
    getFrom("a");
    getFrom("b");
    assertThat(b.seen.remove().cookies()).containsExactlyInAnyOrder("own=1", "wide=2");
  }
}
