package io.fairlead.spring;

import static java.util.Objects.requireNonNull;

import io.fairlead.Request;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.RequestDataContext;
import org.springframework.http.HttpHeaders;

/** Turns Spring's requests for one service into a balancer's. */
record RequestTranslator(String service, String keyHeader, List<RequestCustomizer> customizers) {

  /** Returns the HTTP call behind {@code call}, or null for a bare choice. */
  static @Nullable RequestData dataOf(
      org.springframework.cloud.client.loadbalancer.@Nullable Request<?> call) {
    return call != null && call.getContext() instanceof RequestDataContext context
        ? context.getClientRequest()
        : null;
  }

  Request of(org.springframework.cloud.client.loadbalancer.@Nullable Request<?> call) {
    RequestData data = dataOf(call);
    if (data == null) {
      return Request.any();
    }
    HttpHeaders headers = data.getHeaders();
    String key = keyHeader.isEmpty() || headers == null ? null : headers.getFirst(keyHeader);
    Request request = key == null || key.isEmpty() ? Request.any() : Request.of(key);
    for (RequestCustomizer customizer : customizers) {
      request =
          requireNonNull(
              customizer.customize(service, data, request), "a customizer returned null");
    }
    return request;
  }
}
