package io.fairlead.grpc;

import io.grpc.CallOptions;
import io.grpc.ManagedChannel;
import io.grpc.Status;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Compares {@code fairlead} with gRPC's own policies over real loopback servers, of which one is
 * slow and one is failing, and prints a Markdown table.
 *
 * <p>Calls are sent at a fixed rate, and timed from when they were due, so a policy cannot hide
 * delay by sending less. Each policy gets a fresh channel, so what it pays to learn is counted.
 */
public final class Comparison {
  private static final int CALLS_PER_SECOND = 500;
  private static final int WARM_UP_CALLS = 2500;
  private static final int CALLS = 3000;
  private static final Duration USUAL = Duration.ofMillis(5);
  private static final Duration SLOW = Duration.ofMillis(100);

  private static final String ROUND_ROBIN = "{'round_robin':{}}";
  private static final String LEAST_REQUEST = "{'least_request_experimental':{}}";

  private Comparison() {}

  /** Runs the comparison, which takes about 40 seconds. */
  public static void main(String[] args) throws InterruptedException {
    var policies = new LinkedHashMap<String, String>();
    policies.put("`fairlead`", "{'fairlead':{}}");
    policies.put("`round_robin`", ROUND_ROBIN);
    policies.put("`least_request`", LEAST_REQUEST);
    policies.put("`round_robin` with outlier detection", ejecting(ROUND_ROBIN));
    policies.put("`least_request` with outlier detection", ejecting(LEAST_REQUEST));

    try (var first = new TestServer("first");
        var second = new TestServer("second");
        var third = new TestServer("third");
        var slow = new TestServer("slow");
        var failing = new TestServer("failing")) {
      first.delay = second.delay = third.delay = USUAL;
      slow.delay = SLOW;
      failing.status = Status.UNAVAILABLE;
      List<TestServer> servers = List.of(first, second, third, slow, failing);
      for (String policy : policies.values()) {
        run(policy, servers, WARM_UP_CALLS, WARM_UP_CALLS); // a second each, for the JIT compiler
      }

      System.out.printf(
          Locale.ROOT,
          "Three servers answer in %d ms, one in %d ms, and one fails at once. %,d calls at %d a second. Latency is of successful calls.%n%n",
          USUAL.toMillis(),
          SLOW.toMillis(),
          CALLS,
          CALLS_PER_SECOND);
      System.out.println(
          "| Policy | Failed | Sent to the slow server | Mean (ms) | p50 (ms) | p90 (ms) | p99 (ms) |");
      System.out.println("|---|--:|--:|--:|--:|--:|--:|");
      for (Map.Entry<String, String> policy : policies.entrySet()) {
        slow.calls.set(0);
        double[] millis = run(policy.getValue(), servers, CALLS, CALLS_PER_SECOND);
        System.out.printf(
            Locale.ROOT,
            "| %s | %.2f%% | %.2f%% | %.1f | %.1f | %.1f | %.1f |%n",
            policy.getKey(),
            100.0 * (CALLS - millis.length) / CALLS,
            100.0 * slow.calls.get() / CALLS,
            Arrays.stream(millis).average().orElseThrow(),
            percentile(millis, 50),
            percentile(millis, 90),
            percentile(millis, 99));
      }
    }
  }

  /** Tunes gRPC's ejection to act within a second, since its default 10 s would outlast the run. */
  private static String ejecting(String child) {
    return "{'outlier_detection_experimental':{'interval':'1s','failurePercentageEjection':{'minimumHosts':1,'requestVolume':20},'childPolicy':["
        + child
        + "]}}";
  }

  /** Returns the sorted latencies of the calls that succeeded, in milliseconds. */
  private static double[] run(String policy, List<TestServer> servers, int calls, int perSecond)
      throws InterruptedException {
    var millis = new ConcurrentLinkedQueue<Double>();
    var open = new CountDownLatch(calls);
    try (var resolver =
        new TestResolver(policy, servers.stream().map(TestServer::group).toList())) {
      ManagedChannel channel = resolver.channel;
      ChannelFixture.await(
          policy + " to connect",
          () ->
              channel.getState(true) == io.grpc.ConnectivityState.READY
                  && servers.stream().allMatch(server -> server.connectionsOpen.get() == 1));
      long start = System.nanoTime();
      for (long i = 0; i < calls; i++) {
        long due = start + TimeUnit.SECONDS.toNanos(i) / perSecond;
        for (long left; (left = due - System.nanoTime()) > 0; ) {
          LockSupport.parkNanos(left);
        }
        ClientCalls.asyncUnaryCall(
            channel.newCall(
                TestServer.UNARY, CallOptions.DEFAULT.withDeadlineAfter(10, TimeUnit.SECONDS)),
            "",
            new Stopwatch(due, millis, open));
      }
      open.await();
    }
    return millis.stream().mapToDouble(Double::doubleValue).sorted().toArray();
  }

  private static double percentile(double[] sorted, int percent) {
    return sorted[(int) Math.ceil(sorted.length * percent / 100.0) - 1];
  }

  private record Stopwatch(long due, Queue<Double> millis, CountDownLatch open)
      implements StreamObserver<String> {
    @Override
    public void onNext(String name) {}

    @Override
    public void onError(Throwable error) {
      open.countDown();
    }

    @Override
    public void onCompleted() {
      millis.add((System.nanoTime() - due) / 1e6);
      open.countDown();
    }
  }
}
