package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.fairlead.ConnectivityState;
import io.fairlead.Lease;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.support.Checks;
import io.fairlead.support.Stages;
import io.fairlead.support.Xxh64;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListSet;
import org.jspecify.annotations.Nullable;

/**
 * Finds the server for a key, and claims or moves its pin on the way.
 *
 * <p>All callers agree on a key's server, because every write is conditional on the pin that was
 * read. A caller whose write loses starts again from the winner's pin. The rules are written once,
 * over futures, which a local index completes at once.
 *
 * <p>Sometimes a pin can be neither used nor moved, or the index is down. The call then goes to a
 * stand-in. Stand-ins are chosen by the same rules over a local index, so a key keeps to one
 * stand-in and the shared index never stores a guess. If the stand-in cannot be used either, as
 * under yet another route, it gets a stand-in of its own.
 */
final class PinResolver<S extends Server> {
  private static final int MOST_PROPOSALS = 8;
  private static final int MOST_STAND_INS = 16;

  private final Router<S> below;
  private final StickyIndex index;
  private final Rules rules;
  private final StickyCounters counters;
  private final int depth;
  private final @Nullable PinResolver<S> standIns;
  private final @Nullable MemoryStickyIndex lastKnown;
  private final Set<String> writing = new ConcurrentSkipListSet<>();

  /** Creates a resolver that keeps stand-ins, and if it fails open also pins, in {@code local}. */
  PinResolver(
      Router<S> below,
      StickyIndex index,
      MemoryStickyIndex local,
      Rules rules,
      StickyCounters counters) {
    this(below, index, local, rules, counters, 0);
  }

  private PinResolver(
      Router<S> below,
      StickyIndex index,
      MemoryStickyIndex local,
      Rules rules,
      StickyCounters counters,
      int depth) {
    this.below = below;
    this.index = index;
    this.rules = rules;
    this.counters = counters;
    this.depth = depth;
    this.lastKnown = rules.failsOpen && depth == 0 ? local : null;
    this.standIns =
        depth == MOST_STAND_INS
            ? null
            : new PinResolver<>(
                below,
                local,
                local,
                rules,
                depth == 0 ? new StickyCounters() : counters,
                depth + 1);
  }

  /** Returns the server, blocking on the index. A hit allocates nothing. */
  S pick(Request request, String key) {
    try {
      String pin = index.get(key);
      S server = pin == null ? null : hit(request, key, pin);
      return server != null
          ? server
          : Stages.await(resolvePin(NewServerChooser.picking(below, request), key, pin));
    } catch (StoreException e) {
      return Stages.await(recover(NewServerChooser.picking(below, request), key, e));
    }
  }

  /** Starts a call, blocking on the index. A hit allocates only what the router below does. */
  Lease<S> acquire(Request request, String key) {
    try {
      String pin = index.get(key);
      S server = pin == null ? null : hit(request, key, pin);
      return server != null
          ? below.track(server, request)
          : Stages.await(
              NewServerChooser.start(below, request, chooser -> resolvePin(chooser, key, pin)));
    } catch (StoreException e) {
      return Stages.await(
          NewServerChooser.start(below, request, chooser -> recover(chooser, key, e)));
    }
  }

  CompletableFuture<Lease<S>> acquireAsync(Request request, String key, IndexTimeout patience) {
    return NewServerChooser.start(below, request, patience, chooser -> resolveAsync(chooser, key));
  }

  private CompletableFuture<S> resolveAsync(NewServerChooser<S> chooser, String key) {
    return completedFuture(key)
        .thenCompose(asked -> chooser.patience.bound(index.getAsync(asked)))
        .thenCompose(pin -> resolvePin(chooser, key, pin))
        .exceptionallyCompose(
            error ->
                Stages.unwrap(error) instanceof StoreException outage
                    ? recover(chooser, key, outage)
                    : failedFuture(error));
  }

  private @Nullable S hit(Request request, String key, String pin) {
    S server = below.find(pin, request);
    if (server != null) {
      counters.hits.increment();
      remember(key, server);
    }
    return server;
  }

  private CompletableFuture<S> resolvePin(
      NewServerChooser<S> chooser, String key, @Nullable String pin) {
    Request request = chooser.request;
    if (pin == null) {
      return write(chooser, key, null, chooser.pick(request));
    }
    S server = hit(request, key, pin);
    if (server != null) {
      return completedFuture(server);
    }
    ConnectivityState state = below.stateOf(pin);
    if (state == ConnectivityState.SHUTDOWN) {
      return chooser
          .patience
          .bound(index.isRegisteredAsync(pin))
          .thenCompose(registered -> refreshIf(registered, pin))
          .thenCompose(registered -> onUnlisted(chooser, key, pin, registered));
    } else if (state == ConnectivityState.TRANSIENT_FAILURE && below.find(pin) == null) {
      return leaveFailed(chooser, key, pin);
    } else if (request.excludes(pin)) {
      return detour(chooser, key, pin, Reason.UNAVAILABLE, "which this request excludes");
    } else if (state == ConnectivityState.IDLE) {
      below.connect();
    }
    server = hit(request, key, pin); // it may have become ready since the first look
    if (server != null) {
      return completedFuture(server);
    }
    return state == ConnectivityState.READY
        ? detour(chooser, key, pin, Reason.UNAVAILABLE, "which the router below does not offer")
        : failedFuture(refusal(pin, Reason.CONNECTING, "which is " + state));
  }

  private CompletableFuture<Boolean> refreshIf(boolean registered, String pin) {
    return registered ? rules.refresher.seek(pin).thenApply(done -> true) : completedFuture(false);
  }

  private CompletableFuture<S> onUnlisted(
      NewServerChooser<S> chooser, String key, String pin, boolean registered) {
    if (below.stateOf(pin) != ConnectivityState.SHUTDOWN) {
      return resolvePin(chooser, key, pin); // the list has caught up
    }
    return registered
        ? detour(chooser, key, pin, Reason.CONNECTING, "which is registered but not listed here")
        : move(chooser, key, pin, chooser.request, MOST_PROPOSALS);
  }

  /**
   * Moves a key off a server that has failed, but only to one whose last call worked. When all
   * servers fail together they are ejected one by one, and every key would otherwise end up on the
   * last.
   */
  private CompletableFuture<S> leaveFailed(NewServerChooser<S> chooser, String key, String failed) {
    if (rules.strict) {
      return move(chooser, key, failed, chooser.request, MOST_PROPOSALS);
    }
    S proven = chooser.tryPick(chooser.request.retrying(() -> failed).withoutLastResort());
    return proven == null
        ? detour(chooser, key, failed, Reason.UNAVAILABLE, "which has failed")
        : propose(chooser, key, failed, proven, chooser.request, MOST_PROPOSALS);
  }

  /** Moves the key to a server that {@code narrowed} allows and the index accepts. */
  private CompletableFuture<S> move(
      NewServerChooser<S> chooser, String key, String dead, Request narrowed, int proposalsLeft) {
    S next = proposalsLeft == MOST_PROPOSALS ? chooser.pick(narrowed) : chooser.tryPick(narrowed);
    if (next == null || proposalsLeft == 0) {
      return detour(chooser, key, dead, Reason.UNAVAILABLE, "on whose health processes disagree");
    } else if (next.id().equals(dead)) {
      counters.hits.increment(); // it has just recovered
      return completedFuture(next);
    }
    return propose(chooser, key, dead, next, narrowed, proposalsLeft);
  }

  private CompletableFuture<S> propose(
      NewServerChooser<S> chooser,
      String key,
      String dead,
      S next,
      Request narrowed,
      int proposalsLeft) {
    return chooser
        .patience
        .bound(index.proposeMoveAsync(key, dead, next.id()))
        .thenCompose(
            accepted ->
                accepted
                    ? write(chooser, key, dead, next)
                    : move(chooser, key, dead, narrowed.excluding(next), proposalsLeft - 1));
  }

  private CompletableFuture<S> write(
      NewServerChooser<S> chooser, String key, @Nullable String from, S to) {
    CompletableFuture<@Nullable String> written =
        chooser.patience.bound(index.compareAndExchangeAsync(key, from, to.id()));
    // If the answer is lost the write may still stand, so the key's stand-in must be this server.
    // Of several writes that race, the first is the one that the index will accept.
    if (lastKnown != null && writing.add(key)) {
      remember(key, to);
      written = written.whenComplete((found, error) -> writing.remove(key));
    }
    return written.thenCompose(
        found -> {
          if (!Objects.equals(found, from)) {
            return resolvePin(chooser, key, found);
          }
          (from == null ? counters.claims : counters.moves).increment();
          remember(key, to);
          return completedFuture(to);
        });
  }

  /** Serves the request elsewhere and leaves the pin alone. */
  private CompletableFuture<S> detour(
      NewServerChooser<S> chooser, String key, String pin, Reason reason, String why) {
    if (rules.strict) {
      return failedFuture(refusal(pin, reason, why));
    }
    S server =
        standIns == null || chooser.request.excludes(pin)
            ? chooser.pick(chooser.request)
            : Stages.await(standIns.resolveAsync(chooser, standInKey(key)));
    counters.detours.increment();
    return completedFuture(server);
  }

  /** Returns the key itself for its first stand-in, and a short one of its own for each other. */
  private String standInKey(String key) {
    return depth == 0 ? key : "\0" + Long.toHexString(Xxh64.hash(key, depth));
  }

  private CompletableFuture<S> recover(
      NewServerChooser<S> chooser, String key, StoreException outage) {
    counters.errors.increment();
    return lastKnown == null
        ? failedFuture(outage)
        : requireNonNull(standIns).resolveAsync(chooser, key);
  }

  private void remember(String key, S server) {
    if (lastKnown != null) {
      String known = lastKnown.get(key);
      if (!server.id().equals(known)) {
        lastKnown.compareAndExchange(key, known, server.id());
      }
    }
  }

  private static NoServerException refusal(String pin, Reason reason, String why) {
    return new NoServerException(
        reason, "The key is pinned to " + Checks.quote(pin) + ", " + why, null);
  }

  /** The settings of {@link StickyRouter.Builder}. */
  record Rules(boolean strict, boolean failsOpen, ServerListRefresher refresher) {}
}
