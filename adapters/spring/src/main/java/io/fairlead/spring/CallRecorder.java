package io.fairlead.spring;

import io.fairlead.Balancer;
import io.fairlead.Lease;
import java.util.Map;
import java.util.concurrent.CancellationException;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.LoadBalancerLifecycle;
import org.springframework.cloud.client.loadbalancer.Request;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.Response;
import org.springframework.cloud.client.loadbalancer.ResponseData;
import org.springframework.http.HttpStatusCode;
import org.springframework.http.client.ClientHttpResponse;

/** Tells a service's balancer of each call's start and end. */
final class CallRecorder implements LoadBalancerLifecycle<Object, Object, ServiceInstance> {
  private static final int DEEPEST_CAUSE = 16;

  private final Balancer<InstanceServer> balancer;
  private final RequestTranslator requests;
  private final OpenCalls calls = new OpenCalls();

  CallRecorder(Balancer<InstanceServer> balancer, RequestTranslator requests) {
    this.balancer = balancer;
    this.requests = requests;
  }

  @Override
  public void onStart(Request<Object> request) {
    calls.cancelForgotten();
  }

  @Override
  public void onStartRequest(Request<Object> request, Response<ServiceInstance> response) {
    calls.cancelForgotten();
    ServiceInstance instance = response == null ? null : response.getServer();
    if (instance == null) {
      return;
    }
    // The balancer knows a server by its id alone.
    InstanceServer server = InstanceServer.of(InstanceServer.idOf(instance), Map.of());
    calls.put(request, balancer.track(server, requests.of(request)));

    RequestData data = RequestTranslator.dataOf(request);
    Map<String, Object> attributes = data == null ? null : data.getAttributes();
    if (attributes != null
        && attributes.get(SubscriptionEnd.ATTRIBUTE) instanceof SubscriptionEnd ending) {
      ending.then(() -> calls.cancel(request));
    }
  }

  @Override
  public void onComplete(CompletionContext<Object, ServiceInstance, Object> completion) {
    Request<Object> request = completion.getLoadBalancerRequest();
    Lease<?> lease = request == null ? null : calls.remove(request);
    if (lease == null) {
      return;
    }
    Throwable error = completion.getThrowable();
    if (completion.status() == CompletionContext.Status.DISCARD || isCancellation(error)) {
      lease.cancel();
    } else if (completion.status() == CompletionContext.Status.FAILED
        || isFailure(completion.getClientResponse())) {
      lease.failure(error);
    } else {
      lease.success();
    }
  }

  /** Spring reports SUCCESS for any status, and gives the raw response if it could read none. */
  private static boolean isFailure(@Nullable Object response) {
    if (response instanceof ResponseData data) {
      HttpStatusCode status = data.getHttpStatus();
      return status != null && (status.value() >= 500 || status.value() == 429);
    }
    return response instanceof ClientHttpResponse;
  }

  private static boolean isCancellation(@Nullable Throwable error) {
    Throwable cause = error;
    for (int depth = 0; cause != null && depth < DEEPEST_CAUSE; depth++) {
      if (cause instanceof InterruptedException) {
        return true;
      }
      cause = cause.getCause();
    }
    // A CancellationException further down may be how a client enforces its timeout.
    return error instanceof CancellationException
        || (error != null && Thread.currentThread().isInterrupted());
  }
}
