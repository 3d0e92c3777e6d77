package io.fairlead.sticky;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.CompletableFuture.failedFuture;

import io.fairlead.ConnectivityState;
import io.fairlead.NoServerException;
import io.fairlead.NoServerException.Reason;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Server;
import io.fairlead.StickyIndex;
import io.fairlead.StoreException;
import io.fairlead.support.Checks;
import io.fairlead.support.Stores;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Finds the server for a key, and claims or moves its pin on the way.
 *
 * <p>The rules are written once, over futures, which a local index completes at once. Every write
 * is conditional on the pin that was read, and a loser starts again from the winner's pin.
 *
 * <p>When the pin can be neither used nor moved, or the index is down, the same rules run over a
 * local index of where each key was last sent. So a key keeps to one stand-in, and nothing is
 * stored on a guess.
 */
final class Resolver<S extends Server> {
  private static final int MOST_PROPOSALS = 8;

  private final Router<S> below;
  private final StickyIndex index;
  private final Rules rules;
  private final Tally tally;
  private final @Nullable Resolver<S> standIns;
  private final @Nullable MemoryStickyIndex lastKnown;

  /** Creates a resolver that keeps stand-ins, and if it fails open also pins, in {@code local}. */
  Resolver(
      Router<S> below,
      StickyIndex index,
      @Nullable MemoryStickyIndex local,
      Rules rules,
      Tally tally) {
    this.below = below;
    this.index = index;
    this.rules = rules;
    this.tally = tally;
    this.lastKnown = rules.failsOpen ? local : null;
    this.standIns = local == null ? null : new Resolver<>(below, local, null, rules, new Tally());
  }

  /** Returns the server, blocking on the index. A hit allocates nothing. */
  S resolve(Request request, String key) {
    try {
      String pin = index.get(key);
      S server = pin == null ? null : hit(request, key, pin);
      return server != null ? server : Stores.await(settle(request, key, pin));
    } catch (StoreException e) {
      return Stores.await(recover(request, key, e));
    }
  }

  CompletableFuture<S> resolveAsync(Request request, String key) {
    return completedFuture(key)
        .thenCompose(index::getAsync)
        .thenCompose(pin -> settle(request, key, pin))
        .exceptionallyCompose(
            error ->
                Stores.unwrap(error) instanceof StoreException outage
                    ? recover(request, key, outage)
                    : failedFuture(error));
  }

  private @Nullable S hit(Request request, String key, String pin) {
    S server = request.excludes(pin) ? null : below.find(pin);
    if (server != null) {
      tally.hits.increment();
      remember(key, server);
    }
    return server;
  }

  private CompletableFuture<S> settle(Request request, String key, @Nullable String pin) {
    if (pin == null) {
      return write(request, key, null, below.pick(request));
    }
    S server = hit(request, key, pin);
    if (server != null) {
      return completedFuture(server);
    }
    ConnectivityState state = below.stateOf(pin);
    if (state == ConnectivityState.SHUTDOWN) {
      return index
          .isRegisteredAsync(pin)
          .thenCompose(this::refreshIf)
          .thenCompose(registered -> onUnlisted(request, key, pin, registered));
    } else if (state == ConnectivityState.TRANSIENT_FAILURE && below.find(pin) == null) {
      return move(request, key, pin, request, MOST_PROPOSALS);
    } else if (request.excludes(pin)) {
      return detour(request, key, pin, Reason.UNAVAILABLE, "which this request excludes");
    } else if (state == ConnectivityState.IDLE) {
      below.connect();
    }
    server = hit(request, key, pin); // it may have become ready since the first look
    if (server != null) {
      return completedFuture(server);
    }
    return state == ConnectivityState.READY
        ? detour(request, key, pin, Reason.UNAVAILABLE, "which the router below does not offer")
        : failedFuture(refusal(pin, Reason.CONNECTING, "which is " + state));
  }

  private CompletableFuture<Boolean> refreshIf(boolean registered) {
    // A refresh that fails leaves the list as it was, and the server no less registered.
    return registered
        ? rules.refresh.get().handle((list, error) -> true).toCompletableFuture()
        : completedFuture(false);
  }

  private CompletableFuture<S> onUnlisted(
      Request request, String key, String pin, boolean registered) {
    if (below.stateOf(pin) != ConnectivityState.SHUTDOWN) {
      return settle(request, key, pin); // the list has caught up
    }
    return registered
        ? detour(request, key, pin, Reason.CONNECTING, "which is registered but not listed here")
        : move(request, key, pin, request, MOST_PROPOSALS);
  }

  /** Moves the key to a server that {@code narrowed} allows and the index accepts. */
  private CompletableFuture<S> move(
      Request request, String key, String dead, Request narrowed, int proposalsLeft) {
    S next = proposalsLeft == MOST_PROPOSALS ? below.pick(narrowed) : below.tryPick(narrowed);
    if (next == null || proposalsLeft == 0) {
      return detour(request, key, dead, Reason.UNAVAILABLE, "on whose health processes disagree");
    } else if (next.id().equals(dead)) {
      tally.hits.increment(); // it has just recovered
      return completedFuture(next);
    }
    return index
        .proposeMoveAsync(key, dead, next.id())
        .thenCompose(
            accepted ->
                accepted
                    ? write(request, key, dead, next)
                    : move(request, key, dead, narrowed.excluding(next), proposalsLeft - 1));
  }

  private CompletableFuture<S> write(Request request, String key, @Nullable String from, S to) {
    return index
        .compareAndExchangeAsync(key, from, to.id())
        .thenCompose(
            found -> {
              if (!Objects.equals(found, from)) {
                return settle(request, key, found);
              }
              (from == null ? tally.claims : tally.moves).increment();
              remember(key, to);
              return completedFuture(to);
            });
  }

  /** Serves the request elsewhere and leaves the pin alone. */
  private CompletableFuture<S> detour(
      Request request, String key, String pin, Reason reason, String why) {
    if (rules.strict) {
      return failedFuture(refusal(pin, reason, why));
    }
    S server =
        standIns == null || request.excludes(pin)
            ? below.pick(request)
            : standIns.resolve(request, key);
    tally.detours.increment();
    return completedFuture(server);
  }

  private CompletableFuture<S> recover(Request request, String key, StoreException outage) {
    tally.errors.increment();
    return lastKnown == null
        ? failedFuture(outage)
        : requireNonNull(standIns).resolveAsync(request, key);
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
  record Rules(boolean strict, boolean failsOpen, Supplier<? extends CompletionStage<?>> refresh) {}
}
