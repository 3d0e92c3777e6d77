package io.fairlead.http;

import java.util.List;
import java.util.Objects;
import okhttp3.Cookie;
import okhttp3.CookieJar;
import okhttp3.HttpUrl;
import okhttp3.Response;

/**
 * Keeps one server's cookies in the user's jar under the service's name.
 *
 * <p>OkHttp drops a cookie whose {@code Domain} does not fit the address before it asks the jar. So
 * cookies are saved from the response itself, if the network interceptor sees it.
 */
record OkHttpCookies(CookieJar given, OkHttpRoute route, String name) implements CookieJar {
  @Override
  public List<Cookie> loadForRequest(HttpUrl url) {
    return given.loadForRequest(route.isAtServer(url) ? byName(url) : url);
  }

  @Override
  public void saveFromResponse(HttpUrl url, List<Cookie> cookies) {
    if (!route.isAtServer(url)) {
      given.saveFromResponse(url, cookies);
    } else if (route.lastAnswer() == null) {
      save(url, cookies.stream().map(Cookie::toString).toList());
    }
  }

  void onNetworkResponse(Response response) {
    save(response.request().url(), response.headers("Set-Cookie"));
  }

  private void save(HttpUrl url, List<String> headers) {
    if (!headers.isEmpty()) {
      HttpUrl named = byName(url);
      given.saveFromResponse(
          named,
          headers.stream().map(it -> Cookie.parse(named, it)).filter(Objects::nonNull).toList());
    }
  }

  private HttpUrl byName(HttpUrl url) {
    return url.newBuilder().host(name).port(HttpUrl.defaultPort(url.scheme())).build();
  }
}
