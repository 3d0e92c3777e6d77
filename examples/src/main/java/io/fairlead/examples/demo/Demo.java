package io.fairlead.examples.demo;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Retry;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.support.Stages;
import java.io.IOException;
import java.io.PrintStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Sends real requests through three kinds of trouble, by plain round robin and by a full set-up.
 */
public final class Demo {
  private static final Duration TIMEOUT = Duration.ofSeconds(1);
  private static final Duration GOOD = Duration.ofMillis(750);
  private static final double CAPACITY =
      Act.SERVERS * DemoServer.WORKERS * 1000.0 / (double) DemoServer.WORK.toMillis();

  private final HttpClient client =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private final Duration step;

  private Demo(Duration step) {
    this.step = step;
  }

  /**
   * Runs the demo, which takes about a minute, and writes its picture to the file {@code args[0]}.
   */
  public static void main(String[] args) throws InterruptedException, IOException {
    Path picture = Path.of(args.length == 0 ? "demo.svg" : args[0]);
    Files.writeString(picture, run(Duration.ofMillis(400), System.out));
    System.out.println("The picture is in " + picture);
  }

  /** Prints the story as it goes, and returns it as an SVG picture. */
  static String run(Duration step, PrintStream out) throws InterruptedException {
    System.setProperty("sun.net.httpserver.nodelay", "true");
    out.printf(
        "%d HTTP servers on loopback can answer %.0f calls a second. A call is good if it succeeds within %d ms.%n"
            + "Each digit is the tenths of calls that were good in one step of %d ms, and # is all of them.%n",
        Act.SERVERS, CAPACITY, GOOD.toMillis(), step.toMillis());
    new Demo(step.dividedBy(4)).play(Act.ROLLING_RESTART, fairlead()); // warms up the JIT
    var demo = new Demo(step);
    var results = new EnumMap<Act, Map<String, Timeline>>(Act.class);
    for (Act act : Act.values()) {
      out.printf("%n%s%n", act.title);
      var timelines = new LinkedHashMap<String, Timeline>();
      timelines.put("round robin", demo.play(act, Balancer.builder(Policies.roundRobin())));
      timelines.put("Fairlead", demo.play(act, fairlead()));
      timelines.forEach((name, timeline) -> out.printf("  %-12s %s%n", name, timeline));
      results.put(act, timelines);
    }
    out.println();
    return DemoChart.of(results);
  }

  private static Balancer.Builder fairlead() {
    return Balancer.builder(Policies.adaptive())
        .health(Outliers.ofDefaults())
        .retry(Retry.ofDefaults())
        .adaptiveLimit();
  }

  private Timeline play(Act act, Balancer.Builder builder) throws InterruptedException {
    List<DemoServer> servers = Stream.generate(DemoServer::new).limit(Act.SERVERS).toList();
    var timeline = new Timeline();
    var ended = new Semaphore(0);
    int sent = 0;
    try (Balancer<Endpoint> balancer = builder.timeout(TIMEOUT).build()) {
      balancer.update(servers.stream().map(DemoServer::endpoint).toList());
      for (int index = 0; index < Act.STEPS; index++) {
        act.onStep(index, servers);
        long start = System.nanoTime();
        int calls = (int) Math.ceil(act.loadAt(index) * CAPACITY * (double) step.toNanos() / 1e9);
        for (int call = 1; call <= calls; call++, sent++) {
          send(balancer, timeline, index, ended);
          TimeUnit.NANOSECONDS.sleep(start + step.toNanos() * call / calls - System.nanoTime());
        }
      }
      ended.acquire(sent);
    } finally {
      servers.forEach(DemoServer::close);
    }
    return timeline;
  }

  private void send(Balancer<Endpoint> balancer, Timeline timeline, int index, Semaphore ended) {
    long start = System.nanoTime();
    Stages.whenDone(
        balancer.callAsync(
            server ->
                client.sendAsync(
                    HttpRequest.newBuilder(URI.create("http://" + server.address())).build(),
                    BodyHandlers.discarding())),
        (response, error) -> {
          timeline.add(index, error == null && System.nanoTime() - start <= GOOD.toNanos());
          ended.release();
        });
  }
}
