package io.fairlead.testkit;

import static io.fairlead.testkit.PickAssert.assertThatPicker;
import static io.fairlead.testkit.PickAssert.assertThatPicks;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Balancer;
import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.support.Randomness;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/**
 * What every {@link Policy} must do, as JUnit tests. Extend it, return your policy, and override
 * the traits in which yours differs from a plain even one.
 *
 * <pre>{@code
 * class MyPolicyTest extends PolicyContract {
 *   protected Policy policy() { return new MyPolicy(); }
 * }
 * }</pre>
 *
 * <p>Most tests drive the picker directly, so that a {@link Balancer}'s safeguards hide no fault.
 * All use fake time and fixed seeds.
 *
 * <p>Later releases may add tests, so a policy that passes today may fail after an upgrade.
 */
public abstract class PolicyContract {
  private static final int PICKS = 500;

  /** For subclasses. */
  protected PolicyContract() {}

  /** Returns the policy to test. */
  protected abstract Policy policy();

  /** Returns the test server at {@code index}. Override it to add a zone, a tier or metadata. */
  protected Endpoint server(int index) {
    return TestServers.server("s" + index);
  }

  /** Returns whether equal servers get equal shares of requests with no key. True by default. */
  protected boolean spreadsEvenly() {
    return true;
  }

  /** Returns whether idle servers get shares in proportion to their weights. False by default. */
  protected boolean followsWeights() {
    return false;
  }

  /** Returns whether a key's server follows from the set of servers alone. False by default. */
  protected boolean hashesKeys() {
    return false;
  }

  /** Returns whether the order of the caller's list matters by design. False by default. */
  protected boolean followsListOrder() {
    return false;
  }

  /** A pool of one serves every kind of request, until that one is excluded. */
  @Test
  public void servesFromOneServer() {
    Picker picker = new Rig(1).build(servers(1));
    for (Request request : requests()) {
      assertThat(idOf(picker, request)).isEqualTo(server(0).id());
      assertThat(picker.pick(request.excluding(server(0)))).as("pick with all excluded").isNull();
    }
  }

  /** Servers that are down, draining or of weight 0 get nothing. */
  @Test
  public void picksOnlyAvailableServers() {
    var servers = new ArrayList<>(servers(8));
    servers.set(0, servers.get(0).withWeight(0));
    servers.set(1, servers.get(1).withDraining(true));
    Picker picker = new Rig(1).build(servers, server(2), server(7));
    for (Request request : requests()) {
      assertThat(idOf(picker, request)).isIn(ids(servers.subList(3, 7)));
    }
  }

  /** A retry gets an untried server for as long as there is one, however uneven the weights. */
  @Test
  public void retriesReachEveryServer() {
    var uneven = new ArrayList<>(servers(7));
    uneven.set(3, uneven.get(3).withWeight(1000));
    for (List<Endpoint> servers : List.of(servers(2), servers(7), uneven)) {
      Picker picker = new Rig(1).build(servers);
      for (Request request : requests().subList(0, 50)) {
        assertThat(attempts(picker, request, servers.size() + 1))
            .as("servers tried, each excluded in turn")
            .containsExactlyInAnyOrderElementsOf(ids(servers));
      }
    }
  }

  /** Given its previous picker, the policy follows a pool that grows, shrinks, empties and ages. */
  @Test
  public void followsTheChangingPool() {
    var rig = new Rig(1);
    var random = new SplittableRandom(1);
    for (int round = 0; round < 100; round++) {
      var servers = new ArrayList<Endpoint>();
      random
          .ints(round % 10, 0, 12)
          .distinct()
          .forEach(i -> servers.add(server(i).withWeight(1 + random.nextInt(3))));
      Picker picker = rig.build(servers);
      for (int i = 0; i < 20 && !servers.isEmpty(); i++) {
        Request request = i % 2 == 0 ? Request.any() : Request.of("key" + i);
        Member member = pick(picker, request);
        assertThat(member).as("pick in round %d", round).isIn(rig.pool.available());
        Lease<Server> lease = member.track(request);
        rig.time.advance(Duration.ofMillis(random.nextInt(3) * 50L));
        endAtRandom(lease, random.nextInt(4));
      }
    }
  }

  /** Nothing holds a server, or its id, long after it has passed through a pool of three. */
  @Test
  public void forgetsServersThatAreGone() {
    var rig = new Rig(1);
    var pool = new ArrayDeque<Endpoint>();
    var early = new ArrayList<WeakReference<String>>();
    for (int i = 0; i < 200; i++) {
      pool.add(server(i % 9).withId("passing-" + i));
      if (i < 20) {
        early.add(new WeakReference<>(pool.getLast().id()));
      }
      if (pool.size() > 3) {
        pool.remove();
      }
      Request request = i % 2 == 0 ? Request.any() : Request.of("key" + i);
      Lease<Server> lease = pick(rig.build(List.copyOf(pool)), request).track(request);
      rig.time.advance(Duration.ofMinutes(1));
      endAtRandom(lease, i % 3);
    }
    for (int i = 0; i < 10 && early.stream().anyMatch(id -> !id.refersTo(null)); i++) {
      System.gc();
    }
    assertThat(early.stream().map(WeakReference::get)).as("ids still held").containsOnlyNulls();
    rig.build(servers(1)); // the picker was still in use, so it was not collected too
  }

  /** The same servers in another order give the same picks, unless {@link #followsListOrder}. */
  @Test
  public void listOrderDoesNotMatter() {
    var reversed = new ArrayList<>(servers(9));
    Collections.reverse(reversed);
    List<Endpoint> other = followsListOrder() ? servers(9) : reversed;
    assertThat(picks(new Rig(1).build(other))).isEqualTo(picks(new Rig(1).build(servers(9))));
  }

  /** One policy object serves two pools without mixing them up. */
  @Test
  public void keepsNoStateOfItsOwn() {
    Policy shared = policy();
    List<String> alone = picks(new Rig(policy(), 1).build(servers(5)));
    Picker first = new Rig(shared, 1).build(servers(5));
    Picker second = new Rig(shared, 2).build(servers(9).subList(5, 9));
    assertThat(picks(second)).isSubsetOf(ids(servers(9).subList(5, 9)));
    assertThat(picks(first)).isEqualTo(alone);
  }

  /** Shares are even among the servers that are up, if the policy {@link #spreadsEvenly}. */
  @Test
  public void aServerThatIsDownBurdensNoNeighbour() {
    Picker picker = new Rig(1).build(servers(4), server(1));
    checkSpread(() -> idOf(picker, Request.any()), List.of(server(0), server(2), server(3)));
  }

  /** Shares hold when the picker is rebuilt after every second pick. */
  @Test
  public void sharesSurviveRebuilds() {
    var rig = new Rig(1);
    checkSpread(everySecondPick(round -> rig.build(servers(4))), servers(4));
  }

  /** The steady servers' shares hold while another goes up and down after every second pick. */
  @Test
  public void sharesSurviveAFlappingServer() {
    var rig = new Rig(1);
    Supplier<String> picks =
        everySecondPick(
            round -> round % 2 == 0 ? rig.build(servers(4), server(3)) : rig.build(servers(4)));
    checkSpread(
        () ->
            Stream.generate(picks)
                .filter(id -> !id.equals(server(3).id()))
                .findFirst()
                .orElseThrow(),
        servers(3));
  }

  /** Many new balancers that each pick once do not all choose the same server. */
  @Test
  public void freshPickersDoNotHerd() {
    var seeds = new AtomicLong();
    checkSpread(
        () -> idOf(new Rig(seeds.incrementAndGet()).build(servers(3)), Request.any()), servers(3));
  }

  /** Weights near the largest work, and set the shares if the policy {@link #followsWeights}. */
  @Test
  public void copesWithAnyWeights() {
    for (int unit : new int[] {1, 666_666_667}) {
      List<Endpoint> servers =
          List.of(
              server(0).withWeight(unit),
              server(1).withWeight(2 * unit),
              server(2).withWeight(3 * unit - 1));
      Picker picker = new Rig(1).build(servers);
      assertThat(picks(picker)).isSubsetOf(ids(servers));
      if (followsWeights()) {
        assertThatPicker(picker)
            .hasShares(servers.stream().collect(Collectors.toMap(Server::id, Server::weight)));
      }
    }
  }

  /** A key's first and later choices are the same in every process, if it {@link #hashesKeys}. */
  @Test
  public void keysKeepTheirServers() {
    Picker direct = new Rig(1).build(servers(6));
    var roundabout = new Rig(2);
    roundabout.build(servers(9).subList(3, 9));
    Picker rebuilt = roundabout.build(servers(6));
    for (int i = 0; i < PICKS; i++) {
      Request request = Request.of("key" + i);
      List<String> order = attempts(rebuilt, request, 3);
      assertThat(order).hasSize(3).isSubsetOf(ids(servers(6)));
      if (hashesKeys()) {
        assertThat(order).as("choices for key%d", i).isEqualTo(attempts(direct, request, 3));
      }
    }
  }

  /** With a clock that stands still, so that every sample is 0, a new server is still tried. */
  @Test
  public void triesANewServerSoon() {
    var rig = new Rig(1);
    var tried = new HashSet<String>();
    for (int size = 3; size <= 4; size++) {
      Picker picker = rig.build(servers(size));
      for (int i = 0; i < PICKS; i++) {
        Member member = pick(picker, Request.any());
        member.track(Request.any()).success();
        tried.add(member.id());
      }
    }
    assertThat(tried).isSubsetOf(ids(servers(4)));
    if (spreadsEvenly()) {
      assertThat(tried).contains(server(3).id());
    }
  }

  /** Calls from several threads all find a server while the list changes under them. */
  @Test
  public void servesManyThreads() {
    int threads = 4;
    try (Balancer<Endpoint> balancer = Balancer.builder(policy()).time(new FakeTime()).build()) {
      balancer.update(servers(5));
      var callers = new CompletableFuture<?>[threads];
      Arrays.setAll(
          callers,
          thread ->
              CompletableFuture.runAsync(
                  () -> requests().forEach(request -> balancer.acquire(request).success()),
                  task -> new Thread(task).start()));
      for (int round = 0; round < 50; round++) {
        balancer.update(servers(3 + round % 5));
        assertThat(balancer.stats().error()).isEmpty();
      }
      CompletableFuture.allOf(callers).join();
      assertThat(balancer.stats().successes()).isEqualTo((long) threads * requests().size());
      assertThat(balancer.stats().inFlight()).isZero();
    }
  }

  private void checkSpread(Supplier<String> picks, List<Endpoint> servers) {
    if (spreadsEvenly()) {
      assertThatPicks(picks).isSpreadEvenlyOver(ids(servers));
    } else {
      assertThat(Stream.generate(picks).limit(PICKS / 10)).isSubsetOf(ids(servers));
    }
  }

  private static Supplier<String> everySecondPick(IntFunction<Picker> rebuild) {
    var calls = new AtomicInteger();
    var picker = new AtomicReference<Picker>();
    return () -> {
      int call = calls.getAndIncrement();
      if (call % 2 == 0) {
        picker.set(rebuild.apply(call / 2));
      }
      return idOf(requireNonNull(picker.get()), Request.any());
    };
  }

  private static void endAtRandom(Lease<?> lease, int draw) {
    switch (draw) {
      case 0 -> lease.failure();
      case 1 -> lease.cancel();
      default -> lease.success();
    }
  }

  private static List<String> attempts(Picker picker, Request first, int most) {
    var tried = new ArrayList<String>();
    Request request = first;
    for (Member member; tried.size() < most && (member = picker.pick(request)) != null; ) {
      tried.add(member.id());
      request = request.excluding(member.server());
    }
    return tried;
  }

  private static List<Request> requests() {
    var requests = new ArrayList<Request>();
    LongStream.of(0, -1, Long.MIN_VALUE, Long.MAX_VALUE)
        .forEach(hash -> requests.add(Request.ofHash(hash)));
    for (int i = 0; i < PICKS; i++) {
      requests.add(i % 2 == 0 ? Request.any() : Request.of("key" + i));
    }
    return requests;
  }

  private static List<String> picks(Picker picker) {
    return requests().stream().map(request -> idOf(picker, request)).toList();
  }

  private static String idOf(Picker picker, Request request) {
    return pick(picker, request).id();
  }

  private static Member pick(Picker picker, Request request) {
    Member member = picker.pick(request);
    if (member == null) {
      throw new AssertionError("Expected a server for " + request + ", but the picker gave none");
    }
    return member;
  }

  private List<Endpoint> servers(int count) {
    return IntStream.range(0, count).mapToObj(this::server).toList();
  }

  private static List<String> ids(List<Endpoint> servers) {
    return servers.stream().map(Server::id).toList();
  }

  /** One use of the policy, rebuilt as a balancer would. */
  private final class Rig {
    final FakeTime time = new FakeTime();
    final Policy policy;
    Pool pool;
    @Nullable Picker picker;

    Rig(long seed) {
      this(policy(), seed);
    }

    Rig(Policy policy, long seed) {
      this.policy = policy;
      this.pool = Pool.of(List.of(), time, Randomness.seeded(seed), delay -> {});
    }

    Picker build(List<Endpoint> servers, Endpoint... down) {
      List<String> downIds = ids(List.of(down));
      pool = pool.withServers(servers).narrowAvailable(member -> !downIds.contains(member.id()));
      picker = pool.pickerFor(policy, picker);
      return picker;
    }
  }
}
