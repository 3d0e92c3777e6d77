package io.fairlead.jmh;

import io.vertx.core.net.endpoint.LoadBalancer;
import io.vertx.core.net.endpoint.ServerEndpoint;
import io.vertx.core.net.endpoint.ServerSelector;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.Collections;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Vert.x's round robin. It yields only an index, and is not charged for fetching the server. */
@State(Scope.Benchmark)
public class VertxPeer {
  @Param({"10", "1000"})
  public int servers;

  @SuppressWarnings("NullAway.Init")
  private ServerSelector selector;

  @Setup
  public void setUp() {
    var unused =
        (ServerEndpoint)
            Proxy.newProxyInstance(
                getClass().getClassLoader(),
                new Class<?>[] {ServerEndpoint.class},
                (self, method, args) -> {
                  throw new UnsupportedOperationException(method.getName());
                });
    selector =
        LoadBalancer.ROUND_ROBIN.selector(new ArrayList<>(Collections.nCopies(servers, unused)));
  }

  @Benchmark
  public int roundRobin() {
    return selector.select();
  }
}
