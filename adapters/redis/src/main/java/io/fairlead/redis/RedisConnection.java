package io.fairlead.redis;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.redis.RedisDialer.Line;
import io.fairlead.support.Checks;
import io.fairlead.support.ControlQueue;
import io.fairlead.support.Stages;
import io.lettuce.core.RedisCommandExecutionException;
import io.lettuce.core.RedisCommandTimeoutException;
import io.lettuce.core.RedisReadOnlyException;
import io.lettuce.core.ScriptOutputType;
import io.lettuce.core.cluster.SlotHash;
import io.lettuce.core.cluster.api.async.RedisClusterAsyncCommands;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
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
 * kept, so that one shard's trouble spares the others; Lettuce mends it node by node.
 */
@SuppressWarnings("FutureReturnValueIgnored") // clean-up, whose failure nobody could act on
final class RedisConnection implements AutoCloseable {
  private static final Logger logger = LoggerFactory.getLogger(SharedState.class);
  private static final int MOST_KEYS_PER_SCRIPT = 256;
  private static final Duration REDIAL_PAUSE = Duration.ofMillis(100);
  private static final Duration START_UP_ALLOWANCE = Duration.ofSeconds(10);
  private static final long WARNING_PAUSE_NANOS = Duration.ofSeconds(10).toNanos();

  private final AtomicReference<@Nullable CompletableFuture<Line>> line = new AtomicReference<>();
  private final AtomicLong nextWarning = new AtomicLong(System.nanoTime());
  private final AtomicBoolean warned = new AtomicBoolean();
  private final Queue<Waiting> backlog = new ConcurrentLinkedQueue<>();
  private final Runnable release = new ControlQueue(() -> {}).coalescing(this::releaseBacklog);
  private final RedisDialer dialer;
  private volatile boolean hasDialed;
  private volatile boolean closed;

  private record Waiting(CompletableFuture<Line> dialing, CompletableFuture<Line> turn) {}

  RedisConnection(RedisDialer dialer) {
    this.dialer = dialer;
  }

  boolean isCluster() {
    return dialer.location.kind() == RedisLocation.Kind.CLUSTER;
  }

  <T extends @Nullable Object> CompletableFuture<T> send(
      Function<RedisClusterAsyncCommands<String, String>, ? extends CompletionStage<T>> command) {
    if (closed) {
      return CompletableFuture.failedFuture(new StoreException(this + " is closed", null));
    }
    CompletableFuture<Line> used = currentLine();
    Function<Line, CompletionStage<T>> issue = open -> bounded(command.apply(open.commands()));
    return (used.isDone() && backlog.isEmpty() ? used.thenCompose(issue) : inTurn(used, issue))
        .handle(
            (answer, error) -> {
              if (error != null) {
                throw onFailure(used, Stages.unwrap(error));
              }
              return answer;
            });
  }

  /** Commands cannot wait on the dial itself, whose dependents would run newest first. */
  private <T extends @Nullable Object> CompletableFuture<T> inTurn(
      CompletableFuture<Line> dialing, Function<Line, CompletionStage<T>> issue) {
    // The first dial also loads and starts the client, which is no fault of the server's.
    Duration wait = hasDialed ? dialer.timeout : dialer.timeout.plus(START_UP_ALLOWANCE);
    var turn = new CompletableFuture<Line>().orTimeout(wait.toNanos(), TimeUnit.NANOSECONDS);
    CompletableFuture<T> answer = turn.thenCompose(issue);
    backlog.add(new Waiting(dialing, turn));
    release.run();
    return answer;
  }

  /** A command stays in the backlog until it is issued, so that no later one can overtake it. */
  private void releaseBacklog() {
    for (Waiting next; (next = backlog.peek()) != null && next.dialing.isDone(); backlog.remove()) {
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

  private CompletableFuture<Line> currentLine() {
    while (true) {
      CompletableFuture<Line> current = line.get();
      if (current == null) {
        var dialing = new CompletableFuture<Line>();
        if (line.compareAndSet(null, dialing)) {
          Time.system().offload(() -> dial(dialing));
          return dialing;
        }
      } else if (!isCluster() && isDialed(current) && !current.join().connection().isOpen()) {
        drop(current);
      } else {
        return current;
      }
    }
  }

  private void dial(CompletableFuture<Line> dialing) {
    try {
      Line open = dialer.dial();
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

  private StoreException onFailure(CompletableFuture<Line> used, Throwable error) {
    boolean lineIsBad = error instanceof RedisCommandTimeoutException || isFromReplica(error);
    if (lineIsBad && !isCluster() && isDialed(used)) {
      drop(used);
    }
    Throwable root = error;
    while (root.getCause() != null && !(root instanceof RedisCommandExecutionException)) {
      root = root.getCause();
    }
    return report("failed: " + Checks.printable(root.toString()), error);
  }

  /** Redis 6 wraps the refusal of a script's write in another error, which Lettuce does not map. */
  private static boolean isFromReplica(Throwable error) {
    return error instanceof RedisReadOnlyException
        || (error instanceof RedisCommandExecutionException
            && error.toString().contains("-READONLY "));
  }

  private void drop(CompletableFuture<Line> dialed) {
    if (line.compareAndSet(dialed, null)) {
      dialed.join().connection().closeAsync();
    }
  }

  private static boolean isDialed(CompletableFuture<Line> dialing) {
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
