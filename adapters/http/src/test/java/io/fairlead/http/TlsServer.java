package io.fairlead.http;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import javax.net.ssl.ExtendedSSLSession;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SNIMatcher;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import okhttp3.tls.HeldCertificate;
import org.apache.hc.core5.http.EntityDetails;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpRequest;
import org.apache.hc.core5.http.Message;
import org.apache.hc.core5.http.URIScheme;
import org.apache.hc.core5.http.impl.bootstrap.HttpAsyncServer;
import org.apache.hc.core5.http.nio.AsyncRequestConsumer;
import org.apache.hc.core5.http.nio.AsyncServerRequestHandler;
import org.apache.hc.core5.http.nio.entity.DiscardingEntityConsumer;
import org.apache.hc.core5.http.nio.support.AsyncResponseBuilder;
import org.apache.hc.core5.http.nio.support.BasicRequestConsumer;
import org.apache.hc.core5.http.nio.support.BasicServerExchangeHandler;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.apache.hc.core5.http.protocol.HttpCoreContext;
import org.apache.hc.core5.http2.impl.nio.bootstrap.H2ServerBootstrap;
import org.apache.hc.core5.http2.ssl.H2ServerTlsStrategy;
import org.apache.hc.core5.io.CloseMode;
import org.apache.hc.core5.reactor.IOReactorConfig;

/** A loopback server that speaks HTTP/2 and HTTP/1.1 over TLS, and answers with its name. */
final class TlsServer implements AutoCloseable {
  /** {@code sni} is null if the client sent none. */
  record Seen(String sni, String host, int majorVersion, List<String> cookies) {}

  static {
    // By default the JDK allows a server no streams, which this server takes for an error.
    System.setProperty("jdk.httpclient.maxstreams", "1");
  }

  final Queue<Seen> seen = new ConcurrentLinkedQueue<>();
  final AtomicInteger handshakes = new AtomicInteger();
  volatile String setCookie;

  /** If set, the server refuses a handshake with any other SNI. */
  volatile String onlyName;

  private final String name;
  private final HttpAsyncServer server;
  private final InetSocketAddress address;

  TlsServer(String name, HeldCertificate certificate) throws Exception {
    this(name, certificate, "127.0.0.1", 0);
  }

  TlsServer(String name, HeldCertificate certificate, String host, int port) throws Exception {
    this.name = name;
    SSLContext context = Certificates.serving(certificate);
    server =
        H2ServerBootstrap.bootstrap()
            .setIOReactorConfig(
                IOReactorConfig.custom().setIoThreadCount(1).setTcpNoDelay(true).build())
            .setTlsStrategy(
                new H2ServerTlsStrategy(
                    context,
                    (endpoint, engine) -> {
                      handshakes.incrementAndGet();
                      if (onlyName != null) {
                        SSLParameters parameters = engine.getSSLParameters();
                        SNIMatcher matcher = SNIHostName.createSNIMatcher(onlyName);
                        parameters.setSNIMatchers(List.of(matcher));
                        engine.setSSLParameters(parameters);
                      }
                    },
                    null))
            .setRequestRouter(
                (request, exchange) -> () -> new BasicServerExchangeHandler<>(new Handler()))
            .create();
    server.start();
    var wanted = new InetSocketAddress(InetAddress.getByName(host), port);
    address = (InetSocketAddress) server.listen(wanted, URIScheme.HTTPS).get().getAddress();
  }

  Endpoint endpoint() {
    return Endpoint.of(address.getAddress().getHostAddress(), address.getPort()).withId(name);
  }

  @Override
  public void close() {
    server.close(CloseMode.IMMEDIATE);
  }

  private final class Handler implements AsyncServerRequestHandler<Message<HttpRequest, Void>> {
    @Override
    public AsyncRequestConsumer<Message<HttpRequest, Void>> prepare(
        HttpRequest request, EntityDetails entity, HttpContext context) {
      return new BasicRequestConsumer<>(entity == null ? null : new DiscardingEntityConsumer<>());
    }

    @Override
    public void handle(
        Message<HttpRequest, Void> message, ResponseTrigger trigger, HttpContext context)
        throws IOException, HttpException {
      HttpRequest request = message.getHead();
      HttpCoreContext exchange = HttpCoreContext.cast(context);
      String sni =
          ((ExtendedSSLSession) exchange.getSSLSession())
              .getRequestedServerNames().stream()
                  .map(it -> ((SNIHostName) it).getAsciiName())
                  .findFirst()
                  .orElse(null);
      seen.add(
          new Seen(
              sni,
              request.getAuthority().toString(),
              exchange.getProtocolVersion().getMajor(),
              Stream.of(request.getHeaders("Cookie"))
                  .flatMap(it -> Stream.of(it.getValue().split("; ", -1)))
                  .toList()));
      AsyncResponseBuilder response = AsyncResponseBuilder.create(200).setEntity(name);
      if (setCookie != null) {
        response.addHeader("Set-Cookie", setCookie);
      }
      trigger.submitResponse(response.build(), context);
    }
  }
}
