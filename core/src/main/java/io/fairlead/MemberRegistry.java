package io.fairlead;

import io.fairlead.HealthTracker.Watch;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a balancer's members by id, through the life that {@link Member} describes. Changed only in
 * the control queue.
 */
final class MemberRegistry {
  private final Map<String, Member> byId = new ConcurrentHashMap<>();
  private final Set<Member> lingering = new LinkedHashSet<>();
  private final List<Member> mayHaveDrained = new ArrayList<>();

  /** Watches of trackers no longer in use, whose connections open calls may still be on. */
  private final Map<Member, List<MemberWatch>> dropped = new HashMap<>();

  private final BalancerControl control;
  private final PoolContext context;

  private List<BoundTracker> trackers = List.of();
  private volatile List<Member> listed = List.of();
  private CallCounts forgotten = CallCounts.ZERO;
  private volatile Census census = new Census(List.of(), List.of(), CallCounts.ZERO);

  MemberRegistry(BalancerControl control, PoolContext context) {
    this.control = control;
    this.context = context;
  }

  /** Everyone who counts in stats, published together so that no call is counted twice or lost. */
  record Census(List<Member> listed, List<Member> lingering, CallCounts forgotten) {}

  /** Returns a listed or lingering member. Any thread may ask. */
  @Nullable Member get(String id) {
    return byId.get(id);
  }

  /** Any thread may ask. */
  Census census() {
    return census;
  }

  /** Checks {@code servers}, and stops calls to the members that it drops. Any thread may ask. */
  ListChange checkAndWithdraw(Collection<? extends Server> servers) {
    return new ListChange(ListedServer.ofAll(servers), listed);
  }

  /** Any thread may ask. */
  List<Member> listed() {
    return listed;
  }

  /** Makes {@code listings} the list, and returns whether a policy could tell the difference. */
  boolean replace(Map<String, ListedServer> listings) {
    var next = new ArrayList<Member>(listings.size());
    for (Member member : listed) {
      if (listings.containsKey(member.id())) {
        next.add(member);
      } else {
        remove(member);
      }
    }
    boolean changed = next.size() != listed.size();
    int position = 0;
    for (ListedServer listing : listings.values()) {
      Member member = byId.get(listing.id());
      if (member == null || member.removed) {
        member = member == null ? create(listing) : restore(member, listing);
        next.add(member);
        changed = true;
        control.announce(listener -> listener.onServerAdded(listing.server()));
        member.announced = ConnectivityState.READY; // which is what listeners assume of a newcomer
      } else if (member.relist(listing)) {
        tellWatches(member, watch -> watch.onUpdated(listing.server()));
        changed = true;
      }
      member.position = position++;
    }
    if (changed) {
      next.sort(Member.BY_ID);
      listed = List.copyOf(next);
    }
    return changed;
  }

  private Member create(ListedServer listing) {
    var member = new Member(listing, context);
    member.hasBeenHealthy = false;
    watch(member);
    byId.put(listing.id(), member);
    return member;
  }

  private Member restore(Member member, ListedServer listing) {
    lingering.remove(member);
    member.removed = false;
    member.cautions.gone = false;
    member.relist(listing);
    tellWatches(member, watch -> watch.onUpdated(listing.server()));
    watch(member);
    return member;
  }

  private void remove(Member member) {
    member.usable = false;
    member.removed = true;
    lingering.add(member);
    awaitDrain(member);
    tellWatches(member, Watch::onRemoved);
    control.announce(listener -> listener.onServerRemoved(member.server()));
  }

  /** Uses {@code recipes} for members that join, and for the rest from {@link #watchListed}. */
  void setTrackers(List<HealthTracker> recipes) {
    trackers = BoundTracker.bindAll(recipes, trackers, context);
  }

  /** Gives the listed members the current trackers. Those that stay keep their watches. */
  void watchListed() {
    for (Member member : listed) {
      watch(member);
      for (MemberWatch watch : member.watches) {
        if (watch.tracker.retuned) {
          watch.tell(retuned -> retuned.onUpdated(member.server()));
        }
      }
    }
    trackers.forEach(tracker -> tracker.retuned = false);
  }

  /** Gives {@code member} one watch for each current tracker, and closes any other. */
  private void watch(Member member) {
    if (trackers.isEmpty() && member.watches.length == 0) {
      return;
    }
    var unused = new IdentityHashMap<BoundTracker, MemberWatch>(2);
    for (MemberWatch watch : member.watches) {
      unused.put(watch.tracker, watch);
    }
    var watches = new MemberWatch[trackers.size()];
    for (int i = 0; i < watches.length; i++) {
      MemberWatch watch = unused.remove(trackers.get(i));
      if (watch == null) {
        watch = new MemberWatch(trackers.get(i), member, control);
        watch.open();
      }
      watches[i] = watch;
    }
    member.watches = watches;
    unused.values().forEach(watch -> drop(member, watch));
    member.refreshHealth();
    control.reassess(member);
  }

  private void drop(Member member, MemberWatch watch) {
    if (watch.tracker.advisory()) {
      watch.close();
    } else {
      watch.tell(Watch::onRemoved);
      dropped.computeIfAbsent(member, unused -> new ArrayList<>()).add(watch);
      awaitDrain(member);
    }
  }

  private void awaitDrain(Member member) {
    member.awaitsDrain = true;
    mayHaveDrained.add(member);
  }

  /** Returns whether forgetting a member may have to copy many. Any thread may ask. */
  boolean hasManyLingering() {
    return census.lingering.size() > RebuildPacer.SMALL_POOL;
  }

  void onDrained(Member member) {
    mayHaveDrained.add(member);
  }

  /** Forgets removed members with no call open. Call it only once no picker offers them. */
  @SuppressWarnings("ReferenceEquality") // each list is replaced only when it changes
  void forgetDrained() {
    if (mayHaveDrained.isEmpty() && census.listed == listed) {
      return;
    }
    for (Member member : mayHaveDrained) {
      if (member.removed) {
        member.cautions.gone = true;
        member.raise(MemberCautions.STALE);
      }
      if (member.removed && member.trySeal()) {
        byId.remove(member.id());
        lingering.remove(member);
        forgotten = forgotten.plus(CallCounts.of(member));
        Stream.of(member.watches).forEach(MemberWatch::close);
      }
      if (member.inFlight() == 0) {
        dropped.getOrDefault(member, List.of()).forEach(MemberWatch::close);
        dropped.remove(member);
        member.awaitsDrain = member.removed;
      }
    }
    mayHaveDrained.clear();
    // A sealed member's counts are final, so a census that still lists it stays right.
    // Making a new census for each sealed member would be quadratic.
    if (census.listed != listed || lingering.size() * 2 <= census.lingering.size()) {
      census = new Census(listed, List.copyOf(lingering), forgotten);
    }
  }

  private static void tellWatches(Member member, Consumer<Watch> event) {
    for (MemberWatch watch : member.watches) {
      watch.tell(event);
    }
  }
}
