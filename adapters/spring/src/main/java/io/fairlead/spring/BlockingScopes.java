package io.fairlead.spring;

import java.lang.reflect.Method;
import java.util.Set;
import org.aopalliance.intercept.MethodInterceptor;
import org.aopalliance.intercept.MethodInvocation;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.ProxyMethodInvocation;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.core.NativeDetector;
import org.springframework.http.client.ClientHttpRequestInterceptor;

/**
 * Runs each call of Spring Cloud's blocking clients in a {@link CallScope}. It proxies their
 * classes, because Spring Cloud looks for them by class.
 */
final class BlockingScopes implements BeanPostProcessor {
  private static final Set<String> CLIENTS =
      Set.of(
          "org.springframework.cloud.loadbalancer.blocking.client.BlockingLoadBalancerClient",
          "org.springframework.cloud.client.loadbalancer.RetryLoadBalancerInterceptor",
          "org.springframework.cloud.openfeign.loadbalancer.FeignBlockingLoadBalancerClient",
          "org.springframework.cloud.openfeign.loadbalancer.RetryableFeignBlockingLoadBalancerClient");
  private static final Set<String> CALLS = Set.of("execute", "intercept");

  // A subclass is left alone: a proxy would break its final methods and its fields.
  @Override
  public Object postProcessAfterInitialization(Object bean, String name) {
    if (!CLIENTS.contains(bean.getClass().getName()) || NativeDetector.inNativeImage()) {
      return bean;
    }
    var proxy = new ProxyFactory(bean);
    proxy.setProxyTargetClass(true);
    proxy.addAdvice((MethodInterceptor) BlockingScopes::advise);
    return proxy.getProxy(bean.getClass().getClassLoader());
  }

  @SuppressWarnings("UnnecessaryMethodReference") // the proxy itself would come back here
  private static @Nullable Object advise(MethodInvocation invocation) throws Throwable {
    Method method = invocation.getMethod();
    if (method.isDefault()
        && method.getDeclaringClass() == ClientHttpRequestInterceptor.class
        && ((ProxyMethodInvocation) invocation).getProxy()
            instanceof ClientHttpRequestInterceptor proxy) {
      // The default methods would compose the bare interceptor, and so pass this by.
      ClientHttpRequestInterceptor scoped = proxy::intercept;
      return method.invoke(scoped, invocation.getArguments());
    } else if (!CALLS.contains(method.getName())) {
      return invocation.proceed();
    }
    CallScope outer = CallScope.ofThread.get();
    var scope = new CallScope(outer);
    CallScope.ofThread.set(scope);
    try {
      return invocation.proceed();
    } finally {
      CallScope.ofThread.set(outer);
      scope.end();
    }
  }
}
