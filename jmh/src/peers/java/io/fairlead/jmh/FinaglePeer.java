package io.fairlead.jmh;

import com.twitter.finagle.Address;
import com.twitter.finagle.Addresses;
import com.twitter.finagle.ClientConnection;
import com.twitter.finagle.NoBrokersAvailableException;
import com.twitter.finagle.Service;
import com.twitter.finagle.ServiceFactory;
import com.twitter.finagle.StackParams;
import com.twitter.finagle.Status;
import com.twitter.finagle.loadbalancer.Balancers;
import com.twitter.finagle.loadbalancer.EndpointFactory;
import com.twitter.util.Activity;
import com.twitter.util.Future;
import com.twitter.util.Time;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import scala.jdk.javaapi.CollectionConverters;
import scala.runtime.BoxedUnit;

/** Finagle's peak-EWMA with its defaults, over endpoints that answer at once. */
@State(Scope.Benchmark)
public class FinaglePeer {
  @Param({"10", "1000"})
  public int servers;

  @SuppressWarnings("NullAway.Init")
  private ServiceFactory<Object, String> balancer;

  @Setup
  public void setUp() {
    List<EndpointFactory<Object, String>> endpoints =
        IntStream.range(0, servers).<EndpointFactory<Object, String>>mapToObj(Stub::new).toList();
    balancer =
        Balancers.p2cPeakEwma(Balancers.p2cPeakEwma$default$1(), Balancers.p2cPeakEwma$default$2())
            .newBalancer(
                Activity.value(CollectionConverters.asScala(endpoints).toIndexedSeq()),
                new NoBrokersAvailableException("benchmark"),
                StackParams.empty());
    call(); // loads its many classes before the warm-up begins
  }

  @Benchmark
  public Object call() {
    Service<Object, String> service = balancer.apply().poll().get().get();
    return service.close(Time.Top());
  }

  @Benchmark
  public Object busyCall(OpenCalls open) {
    Service<Object, String> oldest = open.rotate(balancer.apply().poll().get().get(), servers);
    return oldest == null ? this : oldest.close(Time.Top());
  }

  private static final class Stub extends ServiceFactory<Object, String>
      implements EndpointFactory<Object, String> {
    private final Future<Service<Object, String>> service =
        Future.value(Service.constant(Future.value("")));
    private final Address address;

    Stub(int server) {
      address = Addresses.newInetAddress(new InetSocketAddress(Workload.host(server), 8080));
    }

    @Override
    public Future<Service<Object, String>> apply(ClientConnection connection) {
      return service;
    }

    @Override
    public Future<BoxedUnit> close(Time deadline) {
      return Future.Done();
    }

    @Override
    public Status status() {
      return Status.Open$.MODULE$;
    }

    @Override
    public Address address() {
      return address;
    }

    @Override
    public void remake() {}
  }
}
