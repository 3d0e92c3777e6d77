package io.fairlead.grpc;

import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.grpc.ChannelConfig.Repeats;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Asks the router for a connected server that the call has not tried. Thread-safe. */
record ServerChoice(Router<SubchannelServer> router, ChannelConfig config) {
  /** How many servers that are still connecting a call passes over before it waits. */
  private static final int MOST_PASSED_OVER = 8;

  /** Returns the ids that earlier attempts went to, as far as that can be told. */
  List<String> triedBefore(Attempt attempt) {
    if (attempt.earlier() == 0) {
      return List.of();
    }
    List<String> known = TriedServers.before(attempt);
    if (known != null) {
      return known;
    }
    // A policy that repeats itself gives the same servers again, in the same order.
    Request request = attempt.request();
    boolean repeats =
        config.repeats() == Repeats.ALWAYS
            || (config.repeats() == Repeats.WITH_A_KEY && request.hasHash());
    var ids = new ArrayList<String>();
    SubchannelServer server = repeats ? router.tryPick(request) : null;
    while (server != null) {
      ids.add(server.id());
      server =
          ids.size() < attempt.earlier()
              ? router.tryPick(TriedServers.avoiding(request, ids))
              : null;
    }
    return ids;
  }

  /**
   * Returns the server for {@code attempt}, or null if it must wait for a connection.
   *
   * @throws io.fairlead.NoServerException if there is none
   */
  @Nullable SubchannelServer choose(Attempt attempt, List<String> tried) {
    Request request = attempt.request();
    if (attempt.earlier() > 0) {
      Request retry = TriedServers.avoiding(request, tried);
      SubchannelServer untried = router.tryPick(retry);
      if (untried != null) {
        return connected(untried, retry);
      }
      // gRPC's retry policy still allows this attempt, so it goes to a server that has been tried.
    }
    return connected(router.pick(request), request);
  }

  /** Opens the link of the policy's {@code first} choice, and meanwhile looks for an open one. */
  private @Nullable SubchannelServer connected(SubchannelServer first, Request request) {
    first.link().onPicked();
    if (first.link().readySubchannel() != null) {
      return first;
    } else if (config.sticky() != null && request.key() != null) {
      return null; // a pinned key waits for its own server
    }
    SubchannelServer server = first;
    Request narrowed = request;
    for (int passed = 0; server != null && passed < MOST_PASSED_OVER; passed++) {
      narrowed = narrowed.excluding(server);
      server = router.tryPick(narrowed);
      if (server != null && server.link().readySubchannel() != null) {
        return server;
      }
    }
    return null;
  }
}
