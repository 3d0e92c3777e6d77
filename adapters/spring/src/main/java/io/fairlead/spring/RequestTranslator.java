package io.fairlead.spring;

import static java.util.Objects.requireNonNull;

import io.fairlead.Request;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.RequestDataContext;
import org.springframework.http.HttpHeaders;
import org.springframework.util.MultiValueMap;

/** Turns Spring's requests for one service into a balancer's. */
record RequestTranslator(String service, List<RequestCustomizer> customizers) {

  /** Returns the HTTP call behind {@code call}, or null for a bare choice. */
  static @Nullable RequestData dataOf(
      org.springframework.cloud.client.loadbalancer.@Nullable Request<?> call) {
    return call != null && call.getContext() instanceof RequestDataContext context
        ? context.getClientRequest()
        : null;
  }

  Request of(@Nullable RequestData call, ServiceRecipe recipe) {
    if (call == null) {
      return Request.any();
    }
    String key = header(call, recipe.keyHeader());
    key = key.isEmpty() ? cookie(call, recipe.keyCookie()) : key;
    Request request = key.isEmpty() ? Request.any() : Request.of(key);
    if (header(call, HttpHeaders.UPGRADE).equalsIgnoreCase("websocket")) {
      request = request.streaming(); // Gateway reports its end when the session ends
    }
    for (RequestCustomizer customizer : customizers) {
      request =
          requireNonNull(
              customizer.customize(service, call, request), "a customizer returned null");
    }
    return request;
  }

  private static String header(RequestData call, String name) {
    HttpHeaders headers = call.getHeaders();
    String value = name.isEmpty() || headers == null ? null : headers.getFirst(name);
    return value == null ? "" : value;
  }

  /** The headers come first, since Spring misreads one that has several cookies. */
  private static String cookie(RequestData call, String name) {
    if (name.isEmpty()) {
      return "";
    }
    for (String pair : String.join(";", cookieLines(call)).split(";", -1)) {
      String cookie = pair.strip();
      if (cookie.startsWith(name + "=")) {
        return cookie.substring(name.length() + 1);
      }
    }
    MultiValueMap<String, String> cookies = call.getCookies();
    String value = cookies == null ? null : cookies.getFirst(name);
    return value == null ? "" : value;
  }

  /** Searches the set, because {@code HttpHeaders.get} has another signature in Spring 6. */
  private static List<String> cookieLines(RequestData call) {
    HttpHeaders headers = call.getHeaders();
    if (headers != null) {
      for (Map.Entry<String, List<String>> header : headers.headerSet()) {
        if (header.getKey().equalsIgnoreCase(HttpHeaders.COOKIE)) {
          return header.getValue();
        }
      }
    }
    return List.of();
  }
}
