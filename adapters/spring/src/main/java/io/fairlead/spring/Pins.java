package io.fairlead.spring;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.Request;
import io.fairlead.Router;
import io.fairlead.Time;
import io.fairlead.sticky.MemoryStickyIndex;
import io.fairlead.sticky.StickyRouter;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The settings of a service's sticky index, each null for the index's own default. */
record Pins(@Nullable Integer maxKeys, @Nullable Duration idleTime) {

  /** Throws {@link IllegalArgumentException} if a setting is out of range. */
  MemoryStickyIndex.Builder toBuilder() {
    MemoryStickyIndex.Builder builder = MemoryStickyIndex.builder();
    Optional.ofNullable(maxKeys).ifPresent(builder::maxKeys);
    Optional.ofNullable(idleTime).ifPresent(builder::idleTime);
    return builder;
  }

  Router<Endpoint> routerOver(Router<Endpoint> below, Time time) {
    return StickyRouter.of(below, toBuilder().time(time).build());
  }

  /** Keeps the request's pin from expiring while its call is open. */
  static void holdDuring(Lease<?> lease, Router<?> router, Request request) {
    String key = request.key();
    if (key != null && router instanceof StickyRouter<?> sticky) {
      lease.whenEnded(sticky.index().hold(key));
    }
  }
}
