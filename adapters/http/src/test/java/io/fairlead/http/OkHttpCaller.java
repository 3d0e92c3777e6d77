package io.fairlead.http;

import java.io.IOException;
import java.io.InputStream;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import okhttp3.Call;
import okhttp3.Cookie;
import okhttp3.CookieJar;
import okhttp3.Headers;
import okhttp3.HttpUrl;
import okhttp3.Interceptor;
import okhttp3.MediaType;
import okhttp3.OkHttpClient;
import okhttp3.Request;
import okhttp3.RequestBody;
import okhttp3.Response;
import okio.BufferedSink;
import okio.Okio;

final class OkHttpCaller implements Caller {
  private final OkHttpClient client;

  OkHttpCaller(ClientFixture setUp, boolean onNetwork) {
    Interceptor orders =
        OkHttpRouting.interceptor("orders", setUp.router, request -> setUp.routing, setUp.statuses);
    OkHttpClient.Builder builder = trusting().addInterceptor(orders);
    if (onNetwork) {
      builder.addNetworkInterceptor(orders);
    }
    if (setUp.keepsCookies) {
      builder.cookieJar(new Jar());
    }
    if (setUp.clientTimeout != null) {
      builder.callTimeout(setUp.clientTimeout);
    }
    if (setUp.laterHook != null) {
      builder.addInterceptor(
          chain -> {
            setUp.laterHook.run();
            return chain.proceed(chain.request());
          });
    }
    client = builder.build();
  }

  static OkHttpClient.Builder trusting() {
    return new OkHttpClient.Builder()
        .sslSocketFactory(Certificates.TRUST.sslSocketFactory(), Certificates.TRUST.trustManager())
        .readTimeout(Duration.ZERO)
        .dns(ClientFixture::loopbackOnly);
  }

  static RequestBody bodyOf(Object body) {
    return body instanceof InputStream stream
        ? new OneShot(stream)
        : body == null ? null : RequestBody.create((String) body, null);
  }

  @Override
  public Reply call(String method, String url, Object body, String... headers) throws IOException {
    var request =
        new Request.Builder().url(url).method(method, bodyOf(body)).headers(Headers.of(headers));
    Response response = client.newCall(request.build()).execute();
    return new Reply(response.code(), response.body().byteStream());
  }

  @Override
  public Started start(String url) {
    Call call = client.newCall(new Request.Builder().url(url).build());
    return new Started(
        ClientFixture.inBackground(() -> call.execute().body().string()), call::cancel);
  }

  @Override
  public void close() {
    client.connectionPool().evictAll();
  }

  private static final class Jar implements CookieJar {
    private final List<Cookie> cookies = new CopyOnWriteArrayList<>();

    @Override
    public void saveFromResponse(HttpUrl url, List<Cookie> received) {
      cookies.addAll(received);
    }

    @Override
    public List<Cookie> loadForRequest(HttpUrl url) {
      return cookies.stream().filter(cookie -> cookie.matches(url)).toList();
    }
  }

  private static final class OneShot extends RequestBody {
    private final InputStream stream;

    OneShot(InputStream stream) {
      this.stream = stream;
    }

    @Override
    public MediaType contentType() {
      return null;
    }

    @Override
    public boolean isOneShot() {
      return true;
    }

    @Override
    public void writeTo(BufferedSink sink) throws IOException {
      sink.writeAll(Okio.source(stream));
    }
  }
}
