package io.fairlead.stress;

import io.fairlead.Lease;
import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.Server;
import io.fairlead.Time;
import io.fairlead.support.Randomness;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/** Time that moves only while a test is being set up, and so orders nothing between its threads. */
final class Clock implements Time {
  private long nanos;

  Pool poolOf(String... ids) {
    List<Server> servers = Stream.of(ids).map(id -> (Server) () -> id).toList();
    return Pool.of(servers, this, Randomness.unseeded(), delay -> {});
  }

  /** Starts a call, and then lets {@code pause} pass. */
  Lease<Server> start(Member member, Duration pause) {
    Lease<Server> lease = member.track(Request.any());
    nanos += pause.toNanos();
    return lease;
  }

  @Override
  public long nanoTime() {
    return nanos;
  }

  @Override
  public Timer schedule(Duration delay, Runnable task) {
    throw new UnsupportedOperationException("A free-standing pool sets no timers");
  }
}
