package io.fairlead.spring;

import java.lang.reflect.Modifier;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.cloud.client.loadbalancer.reactive.LoadBalancedExchangeFilterFunction;
import org.springframework.web.reactive.function.client.ClientRequest;
import org.springframework.web.reactive.function.client.ClientResponse;
import org.springframework.web.reactive.function.client.ExchangeFilterFunction;
import org.springframework.web.reactive.function.client.ExchangeFunction;
import reactor.core.publisher.Mono;

/**
 * Makes Spring Cloud's WebClient filters report a cancellation, which they never do themselves. It
 * proxies their classes, because applications inject them by class.
 */
final class WebClientScopes implements BeanPostProcessor {
  @Override
  public Object postProcessAfterInitialization(Object bean, String name) {
    if (!(bean instanceof LoadBalancedExchangeFilterFunction filter)) {
      return bean;
    }
    var proxy = new ProxyFactory(bean);
    proxy.setProxyTargetClass(!Modifier.isFinal(bean.getClass().getModifiers()));
    proxy.addAdvice((MethodInterceptor) invocation -> advise(filter, invocation));
    return proxy.getProxy(bean.getClass().getClassLoader());
  }

  private static @Nullable Object advise(ExchangeFilterFunction filter, MethodInvocation invocation)
      throws Throwable {
    ExchangeFilterFunction watched = (request, next) -> watch(filter, request, next);
    var arguments = invocation.getArguments();
    String method = invocation.getMethod().getName();
    // The default methods would compose the bare filter, and so pass this by.
    if (method.equals("filter")
        && arguments.length == 2
        && arguments[0] instanceof ClientRequest request
        && arguments[1] instanceof ExchangeFunction next) {
      return watched.filter(request, next);
    } else if (method.equals("apply")
        && arguments.length == 1
        && arguments[0] instanceof ExchangeFunction next) {
      return watched.apply(next);
    } else if (method.equals("andThen")
        && arguments.length == 1
        && arguments[0] instanceof ExchangeFilterFunction after) {
      return watched.andThen(after);
    }
    return invocation.proceed();
  }

  private static Mono<ClientResponse> watch(
      ExchangeFilterFunction filter, ClientRequest request, ExchangeFunction next) {
    return Mono.defer(
        () -> {
          var scope = new CallScope(null);
          ClientRequest marked =
              ClientRequest.from(request).attribute(CallScope.ATTRIBUTE, scope).build();
          // Before the cancel is passed on, which the connector may answer with an error.
          return filter.filter(marked, next).doOnCancel(scope::end).doOnTerminate(scope::end);
        });
  }
}
