package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.ConnectivityState.SHUTDOWN;

import io.fairlead.Balancer;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.picker.Policies;
import io.fairlead.picker.group.ServerIndex.Holder;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * A group's call path. It takes no lock.
 *
 * <p>A child may be closed while a call is looking at it, and would then refuse the call. But a
 * child is closed only after a snapshot without it has been published. So a refusal is final only
 * if the snapshot is still the one that the search began with, and otherwise the search starts
 * again.
 */
final class GroupDispatcher {
  private final GroupControl control;

  /** Lends working leases for servers that no child lists any more. */
  private final Router<Server> unlistedServerRouter;

  /**
   * The hashes of the server's id and the child's id at this thread's last pick, noted only while
   * children share an id. They are numbers so that a thread keeps no group alive.
   */
  @SuppressWarnings("ThreadLocalUsage") // nested groups each need their own
  private final ThreadLocal<int[]> lastPick = ThreadLocal.withInitial(() -> new int[2]);

  GroupDispatcher(GroupControl control, Time time) {
    this.control = control;
    this.unlistedServerRouter =
        Balancer.builder(Policies.none()).time(time).listener(control.listener).build();
  }

  /** Returns a lease if {@code start} is set and otherwise a server, or null if there is none. */
  @Nullable Object tryRoute(Request request, boolean start) {
    while (true) {
      GroupSnapshot snapshot = control.snapshot;
      Object found = search(snapshot, request, start);
      if (found != null || snapshot.equals(control.snapshot)) {
        return found;
      }
    }
  }

  /** Acts as {@link #tryRoute} does, but throws if there is no server. */
  Object route(Request request, boolean start) {
    while (true) {
      GroupSnapshot snapshot = control.snapshot;
      Object found = search(snapshot, request, start);
      if (found != null) {
        return found;
      }
      var refusal = new GroupRefusal(snapshot, request);
      found = refusal.askChildren(start);
      if (found != null) {
        return found;
      } else if (snapshot.equals(control.snapshot)) {
        throw refusal.toException();
      }
    }
  }

  /** Asks no child twice, which in nested groups would double the cost at each level. */
  @SuppressWarnings("ReferenceEquality") // each list is replaced when it changes
  private @Nullable Object search(GroupSnapshot snapshot, Request request, boolean start) {
    String id = request.preferredId();
    ChildRun asked = null;
    if (id != null && !request.excludes(id)) {
      List<Holder> holders;
      do {
        holders = wakeHoldersOf(snapshot, id, request);
        for (int i = 0; i < holders.size(); i++) {
          if (offer(snapshot, holders.get(i).run(), id, request) != null) {
            asked = holders.get(i).run();
            Object found = ask(snapshot, asked, request, start);
            if (found != null && !discardIfStale(found, id, holders)) {
              return found;
            }
          }
        }
      } while (holders != control.index.holdersOf(id));
    }
    return askChoice(snapshot, request, start, asked);
  }

  /**
   * A child that has begun to close since it offered the server {@code id} may answer with another,
   * which would move a pinned key for nothing. Returns whether it discarded such an answer.
   */
  @SuppressWarnings("ReferenceEquality") // each list is replaced when it changes
  private boolean discardIfStale(Object found, String id, List<Holder> holders) {
    Server server = found instanceof Lease<?> lease ? lease.server() : (Server) found;
    boolean stale = !server.id().equals(id) && holders != control.index.holdersOf(id);
    if (stale && found instanceof Lease<?> lease) {
      lease.cancel();
    }
    return stale;
  }

  /**
   * Asks the aggregator's choices in turn. A child's last resort, such as a suspected server, must
   * not come before another child's good server. So children that might offer one are first asked
   * to leave it out, and are asked with last resorts allowed only if no child has anything better.
   */
  private @Nullable Object askChoice(
      GroupSnapshot snapshot, Request request, boolean start, @Nullable ChildRun preferred) {
    boolean refusesLastResort = !request.allowsLastResort();
    if (!refusesLastResort && (request.isRetry() || control.hasHadFailures)) {
      Object found = askReady(snapshot, request.withoutLastResort(), start, preferred);
      if (found != null) {
        return found;
      }
    }
    Object found = askReady(snapshot, request, start, preferred);
    if (found != null || refusesLastResort) {
      return found;
    }
    List<Child> candidates = snapshot.choice.candidates(request);
    if (!request.isRetry() && anyLive(candidates)) {
      return null;
    }

    for (int i = 0; found == null && i < candidates.size(); i++) {
      ChildRun target = unasked(candidates.get(i), preferred, null, null);
      found =
          target == null || target.liveState() == READY
              ? null
              : ask(snapshot, target, request, start);
    }
    return found;
  }

  private @Nullable Object askReady(
      GroupSnapshot snapshot, Request request, boolean start, @Nullable ChildRun preferred) {
    Child drawn = snapshot.choice.draw(request, null);
    ChildRun first = unasked(drawn, preferred, null, null);
    Object found = ask(snapshot, first, request, start);
    if (found != null) {
      return found;
    }
    ChildRun second =
        drawn == null
            ? null
            : unasked(snapshot.choice.draw(request, drawn), preferred, first, null);
    found = ask(snapshot, second, request, start);
    List<Child> candidates = snapshot.choice.candidates(request);
    for (int i = 0; found == null && i < candidates.size(); i++) {
      Child child = candidates.get(i);
      if (child.slot.target == null) {
        child.slot.wake();
      }
      ChildRun target = unasked(child, preferred, first, second);
      if (target != null && target.liveState() == READY) {
        found = ask(snapshot, target, request, start);
      }
    }
    return found;
  }

  private static boolean anyLive(List<Child> children) {
    for (int i = 0; i < children.size(); i++) {
      ChildRun target = children.get(i).slot.target;
      if (target != null && target.liveState() == READY) {
        return true;
      }
    }
    return false;
  }

  /**
   * Returns the child to which {@code request} is confined, or a nested group that may confine it.
   */
  @Nullable Router<?> routeOf(Request request) {
    GroupSnapshot snapshot = control.snapshot;
    List<Child> candidates = snapshot.choice.candidates(request);
    ChildRun first = candidates.isEmpty() ? null : candidates.get(0).slot.target;
    if (first == null) {
      return null;
    }
    boolean confined =
        candidates.size() == 1
            && !(snapshot.choice instanceof ExplainedChoice choice && !choice.confines());
    return confined
        ? first.router
        : first.router instanceof BalancerGroup<?> nested ? nested.routeOf(request) : null;
  }

  /** Returns what runs {@code child}, unless it is one of the three that have been asked. */
  private static @Nullable ChildRun unasked(
      @Nullable Child child, @Nullable ChildRun a, @Nullable ChildRun b, @Nullable ChildRun c) {
    ChildRun target = child == null ? null : child.slot.target;
    return target == null || target.equals(a) || target.equals(b) || target.equals(c)
        ? null
        : target;
  }

  /** Returns the children that list {@code id}, after starting a lazy one if no other does. */
  private List<Holder> wakeHoldersOf(GroupSnapshot snapshot, String id, Request request) {
    List<Holder> holders = control.index.holdersOf(id);
    if (!holders.isEmpty()) {
      return holders;
    }
    snapshot.unindexed.wake(id, request);
    return control.index.holdersOf(id);
  }

  /** Returns the server {@code id} if {@code request} may have it from {@code run}. */
  private static @Nullable Server offer(
      GroupSnapshot snapshot, ChildRun run, String id, Request request) {
    Server server =
        snapshot.choice.allows(request, run.slot.child) ? run.router.find(id, request) : null;
    return server != null && (isTrusted(run, id) || !anyReady(snapshot.choice.candidates(request)))
        ? server
        : null;
  }

  @SuppressWarnings("ReferenceEquality") // each list is replaced when it changes
  @Nullable Server find(String id, Request request) {
    if (request.excludes(id)) {
      return null;
    }
    List<Holder> holders;
    do {
      holders = wakeHoldersOf(control.snapshot, id, request);
      for (int i = 0; i < holders.size(); i++) {
        Server server = offer(control.snapshot, holders.get(i).run(), id, request);
        if (server != null) {
          return server;
        }
      }
    } while (holders != control.index.holdersOf(id));
    return null;
  }

  @SuppressWarnings("ReferenceEquality") // each list is replaced when it changes
  @Nullable Server find(String id) {
    List<Holder> holders;
    do {
      holders = control.index.holdersOf(id);
      for (int i = 0; i < holders.size(); i++) {
        ChildRun run = holders.get(i).run();
        Server server = run.router.find(id);
        if (server != null && (isTrusted(run, id) || control.snapshot.state != READY)) {
          return server;
        }
      }
    } while (holders != control.index.holdersOf(id));
    return null;
  }

  /** Returns whether a child that offers the server {@code id} is doing more than failing open. */
  private static boolean isTrusted(ChildRun run, String id) {
    return run.liveState() == READY || run.router.stateOf(id) == READY;
  }

  static boolean anyReady(List<Child> children) {
    for (int i = 0; i < children.size(); i++) {
      if (children.get(i).state() == READY) {
        return true;
      }
    }
    return false;
  }

  private @Nullable Object ask(
      GroupSnapshot snapshot, @Nullable ChildRun run, Request request, boolean start) {
    if (run == null) {
      return null;
    } else if (start) {
      return run.router.tryAcquire(request);
    }
    Server server = run.router.tryPick(request);
    if (server != null && snapshot.hasSharedIds) {
      int[] last = lastPick.get();
      last[0] = server.id().hashCode();
      last[1] = run.slot.id.hashCode();
    }
    return server;
  }

  Lease<Server> track(Server server, Request request) {
    while (true) {
      GroupSnapshot snapshot = control.snapshot;
      if (snapshot.state == SHUTDOWN) {
        throw new GroupRefusal(snapshot, request).toException();
      }
      try {
        return ownerOf(snapshot, server, request).track(server, request);
      } catch (NoServerException e) {
        if (e.reason() != Reason.CLOSED) {
          throw e;
        } else if (snapshot.equals(control.snapshot)) {
          return unlistedServerRouter.track(server, request);
        }
      }
    }
  }

  private Router<Server> ownerOf(GroupSnapshot snapshot, Server server, Request request) {
    List<Holder> holders = control.index.holdersOf(server.id());
    if (holders.size() == 1) {
      return holders.get(0).run().router;
    } else if (holders.isEmpty()) {
      return snapshot.routers.stream()
          .filter(router -> router.stateOf(server.id()) != SHUTDOWN)
          .findFirst()
          .orElse(unlistedServerRouter);
    }
    ChildRun best = holders.get(0).run();
    int bestClaim = 0;
    for (int i = 0; i < holders.size(); i++) {
      int claim = claim(snapshot, holders.get(i), server, request);
      if (claim > bestClaim) {
        best = holders.get(i).run();
        bestClaim = claim;
      }
    }
    return best.router;
  }

  /**
   * Scores how likely it is that this child picked {@code server}. Each sign outweighs all later
   * ones.
   */
  @SuppressWarnings("ReferenceEquality") // equal servers from two lists are what it tells apart
  private int claim(GroupSnapshot snapshot, Holder holder, Server server, Request request) {
    ChildRun run = holder.run();
    int[] last = lastPick.get();
    boolean routedHere =
        request != Request.any() && snapshot.choice.allows(request, run.slot.child);
    boolean sameObject =
        Objects.requireNonNullElse(run.router.find(server.id()), holder.report().server())
            == server;
    boolean pickedLast = last[0] == server.id().hashCode() && last[1] == run.slot.id.hashCode();
    return (routedHere ? 4 : 0) + (sameObject ? 2 : 0) + (pickedLast ? 1 : 0);
  }
}
