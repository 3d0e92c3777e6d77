package io.fairlead.picker;

import static java.util.Objects.requireNonNull;

import io.fairlead.Lease;
import io.fairlead.Policy;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.picker.internal.adaptive.Adaptive;
import io.fairlead.picker.internal.basic.LatencyWeighted;
import io.fairlead.picker.internal.basic.LeastRequest;
import io.fairlead.picker.internal.basic.LoadWeighted;
import io.fairlead.picker.internal.basic.NoServer;
import io.fairlead.picker.internal.basic.PickFirst;
import io.fairlead.picker.internal.basic.RoundRobin;
import io.fairlead.picker.internal.basic.StripedRoundRobin;
import io.fairlead.picker.internal.basic.WeightedRandom;
import io.fairlead.picker.internal.basic.WeightedRoundRobin;
import io.fairlead.picker.internal.combinator.BoundedLoad;
import io.fairlead.picker.internal.combinator.MetadataFilter;
import io.fairlead.picker.internal.combinator.MetadataSelection;
import io.fairlead.picker.internal.combinator.Priority;
import io.fairlead.picker.internal.combinator.SlowStart;
import io.fairlead.picker.internal.combinator.Split;
import io.fairlead.picker.internal.combinator.Subset;
import io.fairlead.picker.internal.combinator.TierPicker;
import io.fairlead.picker.internal.combinator.ZonePreference;
import io.fairlead.picker.internal.hashing.Maglev;
import io.fairlead.picker.internal.hashing.Rendezvous;
import io.fairlead.picker.internal.hashing.RingHash;
import java.time.Duration;
import java.util.Map;

/**
 * The built-in policies, and combinators that nest over any child.
 *
 * <p>All are immutable, thread-safe and equal when made alike. Unless it says otherwise, each picks
 * in constant time with no lock and no allocation; a request with exclusions may cost a pass over
 * the pool. A bad argument is refused at once with {@link IllegalArgumentException}.
 */
public final class Policies {
  private Policies() {}

  /**
   * Returns the recommended policy, which needs no tuning. It compares a few servers by the time
   * that an answer should take, from their latency and their calls in flight as this client has
   * seen them. A server that fails loses to any that does not, however busy. A server that is
   * avoided is tried again now and then, and one that joins is fed until it is warm. Servers that
   * are alike and idle share calls by weight.
   *
   * <p>It learns only from calls that have a {@link Lease}. Mark long-lived ones as {@linkplain
   * Request#streaming streaming}, so that they are spread by number and their length is not taken
   * for slowness. {@code stats()} says why a server gets few calls.
   */
  public static Policy adaptive() {
    return new Adaptive();
  }

  /**
   * Returns strict rotation in order of id, ignoring weights. It starts at a random server, and
   * keeps its place when the pool changes.
   */
  public static Policy roundRobin() {
    return new RoundRobin();
  }

  /**
   * Returns round robin for a picker that many threads share. Threads are spread over 16 or more
   * stripes, each an exact rotation on a cache line of its own.
   */
  public static Policy stripedRoundRobin() {
    return new StripedRoundRobin();
  }

  /**
   * Returns an interleaved rotation by weight, which is exact over each cycle. If the weights, in
   * lowest terms, sum to more than 65,536 plus 16 a server, shares are within 0.1% instead.
   */
  public static Policy weightedRoundRobin() {
    return new WeightedRoundRobin();
  }

  /** Returns a random choice by weight, for which threads share no state. */
  public static Policy random() {
    return new WeightedRandom();
  }

  /** Returns the first available server in the list, kept for as long as it stays available. */
  public static Policy pickFirst() {
    return new PickFirst(/* shuffle= */ false);
  }

  /** Returns {@link #pickFirst} over the list in a random order, so that clients differ. */
  public static Policy pickFirstShuffled() {
    return new PickFirst(/* shuffle= */ true);
  }

  /**
   * Returns the policy that draws two distinct servers by weight, and takes the one with fewer
   * calls in flight for its weight.
   */
  public static Policy leastRequest() {
    return leastRequest(2);
  }

  /** Returns {@link #leastRequest()} with 2 to 10 draws. */
  public static Policy leastRequest(int choices) {
    return new LeastRequest(choices);
  }

  /**
   * Returns a random choice in proportion to weight / recent latency, worked out once a second.
   * Failures cut a server's share steeply, one with no sample gets an even share, and none gets
   * less than about 1% of one.
   */
  public static Policy latencyWeighted() {
    return latencyWeighted(Duration.ofSeconds(1));
  }

  /** Returns {@link #latencyWeighted()}, worked out once every {@code refresh}. */
  public static Policy latencyWeighted(Duration refresh) {
    return new LatencyWeighted(refresh);
  }

  /**
   * Returns a rotation by the capacity that servers {@linkplain Lease#reportLoad report}: calls a
   * second / (utilization + failure rate). It is worked out once a second, from reports that have
   * been arriving for 10 s and are under 3 minutes old. A silent server counts as average, and
   * until two servers report, this is {@link #weightedRoundRobin}.
   */
  public static Policy loadWeighted() {
    return LoadWeighted.DEFAULTS;
  }

  /**
   * Returns {@link #loadWeighted()} with other times.
   *
   * @param refresh how often shares are worked out
   * @param blackout how long a server must have been reporting before it is believed; may be zero
   * @param expiry how long a report holds
   */
  public static Policy loadWeighted(Duration refresh, Duration blackout, Duration expiry) {
    return new LoadWeighted(refresh, blackout, expiry, LoadWeighted.DEFAULTS.errorPenalty());
  }

  /**
   * Returns consistent hashing on a ring, with 256 points for each unit of weight, so that a server
   * that leaves moves only its own keys. A request with no key is spread by weight.
   *
   * <p>If weights sum to over 1,024 and also average over 8, or would need over 2<sup>25</sup>
   * points, all are halved until they fit. An update that changes the number of halvings moves
   * other keys too, and logs a warning; a change of health never does. {@link #unscaledRingHash}
   * avoids that.
   */
  public static Policy ringHash() {
    return ringHash(RingHash.DEFAULT_POINTS);
  }

  /**
   * Returns {@link #ringHash()} with 1 to 4,096 points for each unit of weight, at 12 bytes each.
   */
  public static Policy ringHash(int pointsPerWeight) {
    return new RingHash(pointsPerWeight);
  }

  /**
   * Returns a ring that never halves weights, so no update moves a key between servers that stay.
   * It places keys as {@link #ringHash(int)} does before any halving. It fails to build if the
   * weights need over 2<sup>25</sup> points.
   *
   * @param pointsPerWeight 1 to 4,096. Aim for a few hundred points a server: 3 for weights of 100
   */
  public static Policy unscaledRingHash(int pointsPerWeight) {
    return new RingHash(pointsPerWeight, /* rescales= */ false);
  }

  /**
   * Returns Maglev hashing with 65,537 slots, each as Envoy would fill it for the same ids and
   * weights. Shares are more even than a ring's, but a change of servers moves a few other keys
   * too. A request with no key is spread by weight.
   */
  public static Policy maglev() {
    return maglev(Maglev.DEFAULT_SIZE);
  }

  /**
   * Returns {@link #maglev()} with {@code size} slots: a prime up to 5,000,011, and best 100 times
   * the servers or more. The policy fails to build for more servers than slots.
   */
  public static Policy maglev(int size) {
    return new Maglev(size);
  }

  /**
   * Returns weighted rendezvous hashing, which has exact shares and moves the fewest keys. A pick
   * scores every server, so it suits small pools. A request with no key is spread by weight.
   */
  public static Policy rendezvous() {
    return new Rendezvous();
  }

  /**
   * Returns {@code child} within tiers by {@link Server#priority}. A tier keeps all its traffic
   * while 72% of its weight is available, and below that spills a growing share to the next.
   * Servers that are draining, or have never yet been healthy, count in neither part. A retry that
   * has tried a whole tier goes on to the next.
   */
  public static Policy priority(Policy child) {
    return priority(TierPicker.DEFAULT_HEADROOM, child);
  }

  /**
   * Returns {@link #priority(Policy)} in which a tier takes {@code headroom} times its available
   * share of weight: 1 or more, and by default 1.4.
   */
  public static Policy priority(double headroom, Policy child) {
    return new Priority(headroom, child);
  }

  /**
   * Returns {@code child} within {@code zone}, in any letter case, spilling to all other zones as
   * {@link #priority(Policy)} does to a second tier.
   */
  public static Policy preferZone(String zone, Policy child) {
    return preferZone(zone, TierPicker.DEFAULT_HEADROOM, child);
  }

  /**
   * Returns {@link #preferZone(String, Policy)} with the headroom of {@link #priority(double,
   * Policy)}.
   */
  public static Policy preferZone(String zone, double headroom, Policy child) {
    return new ZonePreference(zone, headroom, child);
  }

  /**
   * Returns {@code child} over {@code size} available servers, chosen at random for each balancer.
   * One server joining, leaving or failing changes at most one of them. The next 100 are used only
   * for a request that none of them can take.
   */
  public static Policy subset(int size, Policy child) {
    return new Subset(size, null, child);
  }

  /** Returns {@link #subset(int, Policy)}, always the same for the same {@code clientId}. */
  public static Policy subset(int size, String clientId, Policy child) {
    return new Subset(size, requireNonNull(clientId, "clientId"), child);
  }

  /**
   * Returns {@code child}, with a server that has just joined or recovered given about a tenth of
   * its share, rising to all of it over {@code window}. Servers that start together, or return
   * together from an outage of the whole pool, are not held back. A pick may allocate while one is.
   */
  public static Policy slowStart(Duration window, Policy child) {
    return new SlowStart(window, child);
  }

  /**
   * Returns {@code child}, usually a hash policy, with a key sent to its next choice while its
   * server has 1.25 times its share of the calls in flight, and at least 8. Such a pick may
   * allocate unless the child is a built-in hash policy. Put it inside tiers, zones and splits:
   * around them, it would count standby servers as capacity.
   */
  public static Policy boundedLoad(Policy child) {
    return boundedLoad(BoundedLoad.DEFAULT_FACTOR, BoundedLoad.DEFAULT_FLOOR, child);
  }

  /**
   * Returns {@link #boundedLoad(Policy)} with other bounds.
   *
   * @param factor how many times its share of calls in flight a server may have: 1 or more
   * @param floor how many calls a server may have in any case, so that light traffic stays put
   * @param child makes the choices
   */
  public static Policy boundedLoad(double factor, int floor, Policy child) {
    return new BoundedLoad(factor, floor, child);
  }

  /**
   * Returns {@code child} over the servers whose metadata {@code key} equals the request's
   * {@linkplain Request#withAttribute attribute} of the same name.
   *
   * @param key names the attribute and the metadata
   * @param child chooses among the servers that match
   * @param fallback chooses among all servers when the attribute is missing or no match is left.
   *     Use {@link #where} for a default group, or {@link #none} to refuse
   */
  public static Policy byMetadata(String key, Policy child, Policy fallback) {
    return new MetadataSelection(key, child, fallback);
  }

  /** Returns {@code child} over only the servers whose metadata {@code key} is {@code value}. */
  public static Policy where(String key, String value, Policy child) {
    return new MetadataFilter(key, value, child);
  }

  /** Returns the policy that never offers a server. */
  public static Policy none() {
    return new NoServer();
  }

  /**
   * Returns a weighted split, as for a canary, between sides that are told apart by the metadata
   * {@code key}. One request key stays on one side, and with two sides a change of weights moves
   * keys only toward the side that grew. A side with no server passes its share to the others.
   *
   * @param key names the metadata
   * @param weights for up to 1,000 of its values. Servers with any other value, or one of weight 0,
   *     get nothing
   * @param child chooses within a side
   */
  public static Policy split(String key, Map<String, Integer> weights, Policy child) {
    return new Split(key, weights, child);
  }
}
