package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import io.fairlead.support.Stages;
import io.lettuce.core.RedisCommandTimeoutException;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.api.async.RedisClusterAsyncCommands;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Objects;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one connection that all stores share. Sending never blocks, commands are issued in the order
 * they were sent, and every failure is a {@link StoreException}.
 *
 * <p>A line to a single server or a Sentinel's master is dropped when it closes, stalls or turns
 * out to lead to a replica, and the next command dials again. Unlike Lettuce's own reconnection,
 * that notices a master that has gone silent, and never sends a write twice. A cluster's line is
 * kept, so that a fault in one shard does not cut off the others. Lettuce reconnects to each node.
 */
@SuppressWarnings("FutureReturnValueIgnored") // clean-up, whose failure nobody could act on
final class RedisConnection implements AutoCloseable {
  private static final Logger logger = LoggerFactory.getLogger(SharedState.class);
  private static final int MOST_KEYS_PER_SCRIPT = 256;
  private static final Duration REDIAL_PAUSE = Duration.ofMillis(100);
  private static final Duration START_UP_ALLOWANCE = Duration.ofSeconds(10);
  private static final long WARNING_PAUSE_NANOS = Duration.ofSeconds(10).toNanos();

  private final AtomicReference<@Nullable CompletableFuture<RedisLine>> line =
      new AtomicReference<>();
  private final AtomicLong nextWarning = new AtomicLong(System.nanoTime());
  private final AtomicBoolean warned = new AtomicBoolean();
  private final Queue<Waiting> backlog = new ConcurrentLinkedQueue<>();
  private final AtomicInteger backlogSize = new AtomicInteger();
  private final AtomicBoolean releaseCalled = new AtomicBoolean();
  private final LongAdder refusedWrites = new LongAdder();
  private final Runnable release = new ControlQueue(() -> {}).coalescing(this::releaseBacklog);
  private final RedisDialer dialer;
  private volatile long lastRefusalNanos = System.nanoTime() - REDIAL_PAUSE.toNanos();
  private volatile boolean hasDialed;
  private volatile boolean closed;

  private record Waiting(CompletableFuture<RedisLine> dialing, CompletableFuture<RedisLine> turn) {}

  RedisConnection(RedisDialer dialer) {
    this.dialer = dialer;
  }

  boolean isCluster() {
    return dialer.location.kind() == RedisLocation.Kind.CLUSTER;
  }

  long refusedWrites() {
    return refusedWrites.sum();
  }

  /** Returns whether a write that can be skipped had better be, since each may cost a new dial. */
  boolean hasJustRefusedAWrite() {
    return System.nanoTime() - lastRefusalNanos < REDIAL_PAUSE.toNanos();
  }

  <T extends @Nullable Object> CompletableFuture<T> send(
      Function<RedisClusterAsyncCommands<String, String>, ? extends CompletionStage<T>> command) {
    if (closed) {
      return CompletableFuture.failedFuture(new StoreException(this + " is closed", null));
    }
    CompletableFuture<RedisLine> used = currentLine();
    Function<RedisLine, CompletionStage<T>> issue =
        open ->
            Objects.requireNonNullElseGet(
                open.tryIssue(command.andThen(this::bounded)), () -> send(command));
    return (used.isDone() && backlog.isEmpty() ? used.thenCompose(issue) : inTurn(used, issue))
        .handle(
            (answer, error) -> {
              if (error != null) {
                throw onFailure(used, Stages.unwrap(error));
              }
              return answer;
            });
  }

  /** Queues a command. Chaining it to the dial's future would issue the newest command first. */
  private <T extends @Nullable Object> CompletableFuture<T> inTurn(
      CompletableFuture<RedisLine> dialing, Function<RedisLine, CompletionStage<T>> issue) {
    if (backlogSize.incrementAndGet() > RedisDialer.MOST_PENDING_COMMANDS) {
      backlogSize.decrementAndGet();
      return CompletableFuture.failedFuture(
          new RejectedExecutionException("100,000 commands are already waiting for a connection"));
    }
    // The first dial also loads and starts the client, which is no fault of the server's.
    Duration wait = hasDialed ? dialer.timeout : dialer.timeout.plus(START_UP_ALLOWANCE);
    var turn = new CompletableFuture<RedisLine>().orTimeout(wait.toNanos(), TimeUnit.NANOSECONDS);
    CompletableFuture<T> answer = turn.thenCompose(issue);
    backlog.add(new Waiting(dialing, turn));
    // The dial's thread releases the backlog, but it may have finished. A caller never does it.
    if (dialing.isDone() && releaseCalled.compareAndSet(false, true)) {
      Time.system()
          .offload(
              () -> {
                releaseCalled.set(false);
                release.run();
              });
    }
    return answer;
  }

  /** A command stays in the backlog until it is issued, so that no later one can overtake it. */
  private void releaseBacklog() {
    for (Waiting next; (next = backlog.peek()) != null && next.dialing.isDone(); backlog.remove()) {
      backlogSize.decrementAndGet();
      try {
        next.turn.complete(next.dialing.join());
      } catch (CompletionException e) {
        next.turn.completeExceptionally(e);
      }
    }
  }

  /** Lettuce starts to time a cluster's command only once it has a connection to the node. */
  private <T extends @Nullable Object> CompletionStage<T> bounded(CompletionStage<T> command) {
    return isCluster()
        ? command.toCompletableFuture().orTimeout(dialer.timeout.toNanos(), TimeUnit.NANOSECONDS)
        : command;
  }

  /** Runs {@code script} atomically. On a cluster its keys must share a slot. */
  <T extends @Nullable Object> CompletableFuture<T> eval(
      String script, ScriptOutputType output, List<String> keys, String... arguments) {
    return send(redis -> redis.<T>eval(script, output, keys.toArray(String[]::new), arguments));
  }

  /** Splits {@code keys} into lists that one script can take, keeping the first key first. */
  List<List<String>> batches(List<String> keys) {
    var batches = new ArrayList<List<String>>();
    var bySlot = new HashMap<Integer, List<String>>();
    for (String key : keys) {
      int slot = isCluster() ? SlotHash.getSlot(key.getBytes(UTF_8)) : 0;
      List<String> batch = bySlot.get(slot);
      if (batch == null || batch.size() == MOST_KEYS_PER_SCRIPT) {
        batch = new ArrayList<>();
        bySlot.put(slot, batch);
        batches.add(batch);
      }
      batch.add(key);
    }
    return batches;
  }

  /** Runs {@code action} on all {@code items} at once, and collects the answers in order. */
  static <A, T> CompletableFuture<List<T>> forAll(
      List<A> items, Function<A, CompletableFuture<T>> action) {
    List<CompletableFuture<T>> answers = items.stream().map(action).toList();
    return CompletableFuture.allOf(answers.toArray(CompletableFuture<?>[]::new))
        .thenApply(done -> answers.stream().map(CompletableFuture::join).toList());
  }

  /** Returns an exception for {@code problem}, which is logged unless another just was. */
  StoreException report(String problem, @Nullable Throwable cause) {
    var exception = new StoreException(this + " " + problem, cause);
    long now = System.nanoTime();
    long due = nextWarning.get();
    if (!closed && now - due >= 0 && nextWarning.compareAndSet(due, now + WARNING_PAUSE_NANOS)) {
      warned.set(true);
      logger.warn("{}", exception.getMessage());
    }
    return exception;
  }

  private CompletableFuture<RedisLine> currentLine() {
    while (true) {
      CompletableFuture<RedisLine> current = line.get();
      if (current == null) {
        var dialing = new CompletableFuture<RedisLine>();
        if (line.compareAndSet(null, dialing)) {
          Time.system().offload(() -> dial(dialing));
          return dialing;
        }
      } else if (!isCluster() && isDialed(current) && !current.join().isOpen()) {
        drop(current, RedisLine::close);
      } else {
        return current;
      }
    }
  }

  private void dial(CompletableFuture<RedisLine> dialing) {
    try {
      RedisLine open = dialer.dial();
      if (warned.getAndSet(false)) {
        logger.info("{} is connected", this);
      }
      hasDialed = true;
      dialing.complete(open);
    } catch (Throwable t) {
      hasDialed = true;
      Time.system().schedule(REDIAL_PAUSE, () -> line.compareAndSet(dialing, null));
      dialing.completeExceptionally(t);
    }
    release.run();
  }

  private StoreException onFailure(CompletableFuture<RedisLine> used, Throwable error) {
    if (error instanceof StoreException reported) {
      return reported; // from a command that was passed on to the next line
    } else if (!isCluster() && isDialed(used)) {
      if (error instanceof RedisCommandTimeoutException) {
        drop(used, RedisLine::close);
      } else if (RedisErrors.isFromReplica(error)) {
        drop(used, RedisLine::closeWhenIdle); // the replica still answers the reads under way
      }
    }
    String why = Checks.printable(RedisErrors.rootOf(error).toString());
    if (RedisErrors.isRefusedWrite(error)) {
      refusedWrites.increment();
      lastRefusalNanos = System.nanoTime();
      return report("refuses writes: " + why, error);
    }
    return report("failed: " + why, error);
  }

  private void drop(CompletableFuture<RedisLine> dialed, Consumer<RedisLine> closer) {
    if (line.compareAndSet(dialed, null)) {
      closer.accept(dialed.join());
    }
  }

  private static boolean isDialed(CompletableFuture<RedisLine> dialing) {
    return dialing.isDone() && !dialing.isCompletedExceptionally();
  }

  @Override
  public void close() {
    closed = true;
    dialer.close();
  }

  @Override
  public String toString() {
    return "Redis at " + dialer.location;
  }
}
