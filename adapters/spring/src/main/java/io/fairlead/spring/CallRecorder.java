package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.CompletionContext;
import org.springframework.cloud.client.loadbalancer.LoadBalancerLifecycle;
import org.springframework.cloud.client.loadbalancer.Request;
import org.springframework.cloud.client.loadbalancer.RequestData;
import org.springframework.cloud.client.loadbalancer.Response;

/** Tells a service's balancer of each call's start and end. */
final class CallRecorder implements LoadBalancerLifecycle<Object, Object, ServiceInstance> {
  private final ServiceRouter service;
  private final OpenCalls calls = new OpenCalls();

  CallRecorder(ServiceRouter service) {
    this.service = service;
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
    RequestData data = RequestTranslator.dataOf(request);
    Endpoint server = Instances.bare(instance); // the balancer knows a server by its id alone
    calls.put(request, service.start(server, data));

    CallScope scope = CallScope.of(data);
    if (scope != null) {
      scope.tried.add(server.id());
      scope.atEnd(() -> calls.cancel(request));
    }
  }

  @Override
  public void onComplete(CompletionContext<Object, ServiceInstance, Object> completion) {
    Request<Object> request = completion.getLoadBalancerRequest();
    Lease<?> lease = request == null ? null : calls.remove(request);
    // Closing cancels the lease, unless an outcome has ended it.
    try (lease) {
      if (lease != null && completion.status() != CompletionContext.Status.DISCARD) {
        CallOutcomes.record(lease, completion, service.setup().recipe().statuses());
      }
    }
  }
}
