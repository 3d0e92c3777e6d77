package io.fairlead.http;

import java.io.IOException;
import org.apache.hc.client5.http.classic.ExecChain;
import org.apache.hc.core5.concurrent.CancellableDependency;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.jspecify.annotations.Nullable;

/**
 * The caller's end of a classic execution, at the top of the chain. Only here is the request known
 * that the caller may cancel, since a redirect replaces it. And only here is it known that a step
 * above the router has thrown, and left a response open.
 */
final class ApacheClassicCaller {
  private static final String ATTRIBUTE = "io.fairlead.http.caller";

  private final ClassicHttpRequest request;
  private @Nullable RoutedCall<?, ?> lastCall;

  private ApacheClassicCaller(ClassicHttpRequest request) {
    this.request = request;
  }

  static ClassicHttpResponse watch(
      ClassicHttpRequest request, ExecChain.Scope scope, ExecChain chain)
      throws IOException, HttpException {
    var caller = new ApacheClassicCaller(scope.originalRequest);
    scope.clientContext.setAttribute(ATTRIBUTE, caller);
    try {
      return chain.proceed(request, scope);
    } catch (Throwable t) {
      if (caller.lastCall != null) {
        caller.lastCall.cancelAttempts();
      }
      throw t;
    } finally {
      scope.clientContext.removeAttribute(ATTRIBUTE);
    }
  }

  /** Makes the caller's cancel, or an error above the router, stop {@code call}. */
  static void link(HttpContext context, RoutedCall<?, ?> call) {
    if (context.getAttribute(ATTRIBUTE) instanceof ApacheClassicCaller caller) {
      caller.lastCall = call;
      if (caller.request instanceof CancellableDependency cancellable) {
        cancellable.setDependency(
            () -> {
              call.cancelAttempts();
              return true;
            });
      }
    }
  }
}
