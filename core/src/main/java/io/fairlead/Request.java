package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * What a router may know about a call when it chooses a server. Immutable: each modifier returns a
 * new request, so a constant one costs nothing per call.
 */
public final class Request {
  private static final int HASHED = 1;
  private static final int STREAMING = 1 << 1;
  private static final int WAITS_FOR_READY = 1 << 2;
  private static final int EXEMPT = 1 << 3;
  private static final int SINGLE_ATTEMPT = 1 << 4;
  private static final int RETRY = 1 << 5;
  private static final int NO_LAST_RESORT = 1 << 6;
  private static final int WAITS_ONLY_FOR_LIMIT = 1 << 7;

  private static final Request ANY =
      new Request(null, 0, 0, null, null, Map.of(), RequestTiming.NONE);

  private final @Nullable String key;
  private final long hash;
  private final int flags;
  private final @Nullable String preferred;
  private final @Nullable RequestExclusions exclusions;
  private final Map<String, String> attributes;

  final RequestTiming timing;

  /** Kept so that a constant request costs a group no allocation. A race only makes it twice. */
  private @Nullable Request withoutLastResort;

  private Request(
      @Nullable String key,
      long hash,
      int flags,
      @Nullable String preferred,
      @Nullable RequestExclusions exclusions,
      Map<String, String> attributes,
      RequestTiming timing) {
    this.key = key;
    this.hash = hash;
    this.flags = flags;
    this.preferred = preferred;
    this.exclusions = exclusions;
    this.attributes = attributes;
    this.timing = timing;
  }

  /** Returns the request with no key, which any server may take. */
  public static Request any() {
    return ANY;
  }

  /**
   * Returns a request that hash policies and sticky routers send where they sent {@code key}
   * before. Its hash is XXH64, with seed 0, of the key's UTF-8.
   */
  public static Request of(String key) {
    return new Request(
        key,
        Xxh64.hash(requireNonNull(key, "key"), 0),
        HASHED,
        null,
        null,
        Map.of(),
        RequestTiming.NONE);
  }

  /**
   * Returns a request for hash policies with a ready-made {@code hash}, which should be spread over
   * all 64 bits. It has no key, so sticky routers do not pin it.
   */
  public static Request ofHash(long hash) {
    return new Request(null, hash, HASHED, null, null, Map.of(), RequestTiming.NONE);
  }

  /** Returns this request, never to be sent to {@code server}: one already tried, for example. */
  public Request excluding(Server server) {
    return with(exclusions().plus(requireNonNull(server.id(), "id")));
  }

  /**
   * Returns this request as the retry of an attempt that failed on {@code tried}, which it
   * excludes. A retry prefers servers whose last call worked. When no healthy server is left it
   * goes to a suspected one, unless the balancer fails closed. {@link Router#call} does this for
   * you.
   */
  public Request retrying(Server tried) {
    return excluding(tried).with(RETRY);
  }

  /**
   * Returns this request, to be refused sooner than go to a last resort: a server that is
   * suspected, busy with a trial, or for a {@linkplain #retrying retry} one whose last call failed.
   * A router over several routers asks each with this first.
   */
  public Request withoutLastResort() {
    Request known = withoutLastResort;
    if (known == null) {
      withoutLastResort = known = has(NO_LAST_RESORT) ? this : with(NO_LAST_RESORT);
    }
    return known;
  }

  /**
   * Returns this request, excluding every server that is not one of {@code ids}. An immutable set
   * from {@link Set#of} or {@link Set#copyOf} is not copied again.
   */
  public Request among(Set<String> ids) {
    return with(exclusions().plusAllBut(ids));
  }

  /**
   * Returns this request, to be sent to the server {@code id} if that is healthy and not excluded,
   * even when it is draining, and otherwise wherever the policy says.
   */
  public Request preferring(String id) {
    return new Request(key, hash, flags, requireNonNull(id, "id"), exclusions, attributes, timing);
  }

  /** Returns this request with an attribute that policies and groups may route by. */
  public Request withAttribute(String name, String value) {
    Map<String, String> changed = Map.of(name, value);
    if (!attributes.isEmpty()) {
      changed = new HashMap<>(attributes);
      changed.put(name, value);
    }
    return new Request(key, hash, flags, preferred, exclusions, changed, timing);
  }

  /** Returns this request as a long-lived one, whose duration is not taken for latency. */
  public Request streaming() {
    return with(STREAMING);
  }

  /**
   * Returns this request, for which {@link Router#call call}, {@link Router#open open} and their
   * asynchronous twins wait up to {@code timeout} for a server, by the rules of {@link
   * Router#acquireAsync}. By default they wait only briefly, and only for an {@linkplain
   * Balancer.Builder#adaptiveLimit() adaptive limit}. A retry waits for nothing else. An
   * asynchronous call that has waited goes on through {@link Time#offload}.
   */
  public Request waitingUpTo(Duration timeout) {
    return with(
        new RequestTiming(
            Checks.notNegative("timeout", timeout), timing.timeout(), timing.deadline()));
  }

  /**
   * Returns this request with one {@code timeout} for a whole call: its waiting, its attempts and
   * its back-offs. The time runs from the start of each call, so the request may be a constant.
   *
   * <p>No retry starts unless a typical call would fit in the time that is left. An asynchronous
   * attempt that runs past the timeout is cancelled, and the call fails with {@link
   * java.util.concurrent.TimeoutException}. A blocking attempt cannot be stopped, so pass {@link
   * Lease#remaining} on to the transport.
   */
  public Request withTimeout(Duration timeout) {
    return with(new RequestTiming(timing.longestWait(), Checks.positive("timeout", timeout), null));
  }

  /** Returns this request, to wait through TRANSIENT_FAILURE too when it is given a timeout. */
  public Request waitingForReady() {
    return with(WAITS_FOR_READY);
  }

  /** Returns this request, never to be refused by a limit on calls in flight. It still counts. */
  public Request exemptFromLimits() {
    return with(EXEMPT);
  }

  /** Returns this request, to be attempted once whatever the router's {@link Retry}. */
  public Request withoutRetries() {
    return with(SINGLE_ATTEMPT);
  }

  /** Returns the key, or null if the request was not made by {@link #of}. */
  public @Nullable String key() {
    return key;
  }

  /** Returns whether the request has a key or a ready-made hash. */
  public boolean hasHash() {
    return has(HASHED);
  }

  /** Returns the hash, or 0 if it {@linkplain #hasHash has none}. */
  public long hash() {
    return hash;
  }

  /** Returns the id given to {@link #preferring}, or null. */
  public @Nullable String preferredId() {
    return preferred;
  }

  /** Returns the value given to {@link #withAttribute}, or null. */
  public @Nullable String attribute(String name) {
    return attributes.get(name);
  }

  /**
   * Returns what is left of the {@linkplain #withTimeout timeout}, which is all of it before a
   * call.
   */
  public Optional<Duration> timeLeft() {
    Deadline deadline = timing.deadline();
    return Optional.ofNullable(deadline == null ? timing.timeout() : deadline.remaining());
  }

  /** Returns whether a picker must pass over {@code member}. */
  public boolean excludes(Member member) {
    return exclusions != null && exclusions.contains(member);
  }

  /** Returns whether the server {@code id} is ruled out by {@link #excluding} or {@link #among}. */
  public boolean excludes(String id) {
    return exclusions != null && exclusions.contains(id);
  }

  /** Returns whether {@link #excludes(Member)} can be true of any member. */
  public boolean hasExclusions() {
    return exclusions != null;
  }

  /** Returns whether the request came from {@link #retrying}. */
  public boolean isRetry() {
    return has(RETRY);
  }

  /** Returns whether the request came from {@link #streaming}. */
  public boolean isStreaming() {
    return has(STREAMING);
  }

  /** Returns whether any member that a picker offers will do, with no second look. */
  boolean takesAnyOffer() {
    return exclusions == null && !has(NO_LAST_RESORT | RETRY);
  }

  /** Returns false if the request came from {@link #withoutLastResort}. */
  public boolean allowsLastResort() {
    return !has(NO_LAST_RESORT);
  }

  /** Returns the deadline of the call under way, or of one that begins now, or null for none. */
  @Nullable Deadline deadlineOn(Time time) {
    Duration timeout = timing.timeout();
    return timeout == null || timing.deadline() != null
        ? timing.deadline()
        : Deadline.after(timeout, time);
  }

  /** Returns this request as that of a call which begins now. */
  Request begunOn(Time time) {
    return timing.timeout() == null
        ? this
        : with(new RequestTiming(timing.longestWait(), timing.timeout(), deadlineOn(time)));
  }

  /** Returns this request, to wait for room under an adaptive limit but not for a server. */
  Request waitingOnlyForLimit() {
    return with(WAITS_ONLY_FOR_LIMIT);
  }

  Request asRetry() {
    return with(RETRY);
  }

  boolean waitsOnlyForLimit() {
    return has(WAITS_ONLY_FOR_LIMIT);
  }

  private Request with(RequestTiming changed) {
    return new Request(key, hash, flags, preferred, exclusions, attributes, changed);
  }

  boolean hasAttributes() {
    return !attributes.isEmpty();
  }

  boolean waitsForReady() {
    return has(WAITS_FOR_READY);
  }

  boolean isExempt() {
    return has(EXEMPT);
  }

  boolean allowsRetries() {
    return !has(SINGLE_ATTEMPT);
  }

  /** Returns this request, excluding every member that is full. */
  Request excludingMembersAt(int limit, RequestExclusions.Ceilings ceilings) {
    return with(exclusions().plusMembersAt(limit, ceilings));
  }

  /** Returns this request, excluding every member that falls short of {@code standard}. */
  Request holdingTo(PickStrictness standard) {
    return with(exclusions().plusMembersBelow(standard));
  }

  private RequestExclusions exclusions() {
    return exclusions == null ? RequestExclusions.NONE : exclusions;
  }

  private boolean has(int flag) {
    return (flags & flag) != 0;
  }

  private Request with(int flag) {
    return new Request(key, hash, flags | flag, preferred, exclusions, attributes, timing);
  }

  private Request with(RequestExclusions changed) {
    return new Request(key, hash, flags, preferred, changed, attributes, timing);
  }

  /** Describes the request without its key or attributes, which may be secrets. */
  @Override
  public String toString() {
    var parts = new StringJoiner(", ", "Request[", "]").setEmptyValue("Request[any]");
    if (hasHash()) {
      parts.add("keyed");
    }
    if (preferred != null) {
      parts.add("preferring " + Checks.quote(preferred));
    }
    if (exclusions != null) {
      parts.add("excluding " + exclusions);
    }
    return parts.toString();
  }
}
