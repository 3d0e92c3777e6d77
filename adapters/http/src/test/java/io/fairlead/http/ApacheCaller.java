package io.fairlead.http;

import java.io.InputStream;
import java.net.InetAddress;
import java.net.URI;
import java.net.UnknownHostException;
import org.apache.hc.client5.http.DnsResolver;
import org.apache.hc.client5.http.classic.methods.HttpGet;
import org.apache.hc.client5.http.classic.methods.HttpUriRequestBase;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.impl.classic.BasicHttpClientResponseHandler;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.client5.http.impl.io.PoolingHttpClientConnectionManagerBuilder;
import org.apache.hc.client5.http.ssl.DefaultClientTlsStrategy;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpEntity;
import org.apache.hc.core5.http.io.entity.InputStreamEntity;
import org.apache.hc.core5.http.io.entity.StringEntity;
import org.apache.hc.core5.io.CloseMode;
import org.apache.hc.core5.util.Timeout;

final class ApacheCaller implements Caller {
  static final DnsResolver LOOPBACK_ONLY =
      new DnsResolver() {
        @Override
        public InetAddress[] resolve(String host) throws UnknownHostException {
          return ClientFixture.loopbackOnly(host).toArray(InetAddress[]::new);
        }

        @Override
        public String resolveCanonicalHostname(String host) {
          return host;
        }
      };

  private final CloseableHttpClient client;

  ApacheCaller(ClientFixture setUp) {
    HttpClientBuilder builder = trusting(5).setDefaultRequestConfig(configOf(setUp));
    if (setUp.laterHook != null) {
      builder.addRequestInterceptorLast((request, entity, context) -> setUp.laterHook.run());
    }
    client =
        ApacheRouting.install(
                builder, "orders", setUp.router, request -> setUp.routing, setUp.statuses)
            .build();
  }

  static HttpClientBuilder trusting(int connectionsPerServer) {
    return HttpClients.custom()
        .setConnectionManager(
            PoolingHttpClientConnectionManagerBuilder.create()
                .setTlsSocketStrategy(new DefaultClientTlsStrategy(Certificates.TRUST.sslContext()))
                .setDnsResolver(LOOPBACK_ONLY)
                .setMaxConnPerRoute(connectionsPerServer)
                .build());
  }

  static RequestConfig configOf(ClientFixture setUp) {
    return RequestConfig.custom()
        .setResponseTimeout(setUp.clientTimeout == null ? null : Timeout.of(setUp.clientTimeout))
        .build();
  }

  @Override
  public Reply call(String method, String url, Object body, String... headers) throws Exception {
    var request = new HttpUriRequestBase(method, URI.create(url));
    for (int i = 0; i < headers.length; i += 2) {
      request.addHeader(headers[i], headers[i + 1]);
    }
    request.setEntity(
        body instanceof InputStream stream
            ? new InputStreamEntity(stream, null)
            : body == null ? null : new StringEntity((String) body));
    ClassicHttpResponse response = client.executeOpen(null, request, null);
    HttpEntity entity = response.getEntity();
    return new Reply(
        response.getCode(), entity == null ? InputStream.nullInputStream() : entity.getContent());
  }

  @Override
  public Started start(String url) {
    var request = new HttpGet(url);
    return new Started(
        ClientFixture.inBackground(
            () -> client.execute(request, new BasicHttpClientResponseHandler())),
        request::cancel);
  }

  @Override
  public void close() {
    client.close(CloseMode.IMMEDIATE);
  }
}
