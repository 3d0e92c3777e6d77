package io.fairlead.spring;

import io.fairlead.NoServerException;
import java.net.URI;
import org.springframework.cloud.gateway.filter.GatewayFilterChain;
import org.springframework.cloud.gateway.filter.GlobalFilter;
import org.springframework.cloud.gateway.filter.ReactiveLoadBalancerClientFilter;
import org.springframework.cloud.gateway.support.ServerWebExchangeUtils;
import org.springframework.core.Ordered;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.http.HttpStatus;
import org.springframework.http.server.reactive.ServerHttpRequestDecorator;
import org.springframework.web.server.ResponseStatusException;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Runs each attempt of a reactive Spring Cloud Gateway in a {@link CallScope}, so that its lease
 * ends when the caller hangs up.
 */
final class GatewayScopes implements GlobalFilter, Ordered {
  @Override
  public int getOrder() {
    return ReactiveLoadBalancerClientFilter.LOAD_BALANCER_CLIENT_FILTER_ORDER - 1;
  }

  @Override
  public Mono<Void> filter(ServerWebExchange exchange, GatewayFilterChain chain) {
    if (!isLoadBalanced(exchange)) {
      return chain.filter(exchange);
    }
    var scope = new CallScope(exchange.getAttribute(CallScope.ATTRIBUTE));
    exchange.getAttributes().put(CallScope.ATTRIBUTE, scope);
    var request =
        new ServerHttpRequestDecorator(exchange.getRequest()) {
          // An upload that the caller breaks off fails the call, through no fault of the server.
          @Override
          public Flux<DataBuffer> getBody() {
            return super.getBody().doOnError(broken -> scope.end());
          }
        };
    return chain
        .filter(exchange.mutate().request(request).build())
        .doOnCancel(scope::end)
        .doOnTerminate(scope::end)
        .onErrorMap(
            NoServerException.class,
            refusal -> new ResponseStatusException(HttpStatus.SERVICE_UNAVAILABLE, null, refusal));
  }

  private static boolean isLoadBalanced(ServerWebExchange exchange) {
    URI url = exchange.getAttribute(ServerWebExchangeUtils.GATEWAY_REQUEST_URL_ATTR);
    return url != null
        && ("lb".equals(url.getScheme())
            || "lb"
                .equals(exchange.getAttribute(ServerWebExchangeUtils.GATEWAY_SCHEME_PREFIX_ATTR)));
  }
}
