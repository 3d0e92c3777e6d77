package io.fairlead;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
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

  private static final Request ANY = new Request(null, 0, 0, null, null, Map.of(), Duration.ZERO);

  private final @Nullable String key;
  private final long hash;
  private final int flags;
  private final @Nullable String preferred;
  private final @Nullable RequestExclusions exclusions;
  private final Map<String, String> attributes;

  final Duration longestWait;

  private Request(
      @Nullable String key,
      long hash,
      int flags,
      @Nullable String preferred,
      @Nullable RequestExclusions exclusions,
      Map<String, String> attributes,
      Duration longestWait) {
    this.key = key;
    this.hash = hash;
    this.flags = flags;
    this.preferred = preferred;
    this.exclusions = exclusions;
    this.attributes = attributes;
    this.longestWait = longestWait;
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
        Duration.ZERO);
  }

  /**
   * Returns a request for hash policies with a ready-made {@code hash}, which should be spread over
   * all 64 bits. It has no key, so sticky routers do not pin it.
   */
  public static Request ofHash(long hash) {
    return new Request(null, hash, HASHED, null, null, Map.of(), Duration.ZERO);
  }

  /** Returns this request, never to be sent to {@code server}: one already tried, for example. */
  public Request excluding(Server server) {
    return with(exclusions().plus(requireNonNull(server.id(), "id")));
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
    return new Request(
        key, hash, flags, requireNonNull(id, "id"), exclusions, attributes, longestWait);
  }

  /** Returns this request with an attribute that policies and groups may route by. */
  public Request withAttribute(String name, String value) {
    Map<String, String> changed = Map.of(name, value);
    if (!attributes.isEmpty()) {
      changed = new HashMap<>(attributes);
      changed.put(name, value);
    }
    return new Request(key, hash, flags, preferred, exclusions, changed, longestWait);
  }

  /** Returns this request as a long-lived one, whose duration is not taken for latency. */
  public Request streaming() {
    return with(STREAMING);
  }

  /**
   * Returns this request, for which {@link Router#call call}, {@link Router#open open} and their
   * asynchronous twins wait up to {@code timeout} for a server, by the rules of {@link
   * Router#acquireAsync}. By default they do not wait, and a retry never does. An asynchronous call
   * that has waited goes on through {@link Time#offload}.
   */
  public Request waitingUpTo(Duration timeout) {
    Duration wait = Checks.notNegative("timeout", timeout);
    return new Request(key, hash, flags, preferred, exclusions, attributes, wait);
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

  boolean isStreaming() {
    return has(STREAMING);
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

  /** Returns this request, excluding every member that has {@code limit} calls in flight. */
  Request excludingMembersAt(int limit) {
    return with(exclusions().plusMembersAt(limit));
  }

  private RequestExclusions exclusions() {
    return exclusions == null ? RequestExclusions.NONE : exclusions;
  }

  private boolean has(int flag) {
    return (flags & flag) != 0;
  }

  private Request with(int flag) {
    return new Request(key, hash, flags | flag, preferred, exclusions, attributes, longestWait);
  }

  private Request with(RequestExclusions changed) {
    return new Request(key, hash, flags, preferred, changed, attributes, longestWait);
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
