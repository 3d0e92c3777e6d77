package io.fairlead.testkit;

import static io.fairlead.testkit.TestServers.server;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.HeartbeatStore;
import io.fairlead.HeartbeatStore.Entry;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/**
 * What every {@link HeartbeatStore} must do, as JUnit tests. Each test needs an empty store. A
 * store on real time passes too, in about three {@link #lifetime lifetimes} of waiting.
 */
public abstract class HeartbeatStoreContract {
  private static final Duration HOUR = Duration.ofHours(1);

  /** For subclasses. */
  protected HeartbeatStoreContract() {}

  /**
   * Returns a store. Within one test every call returns a view of the same data, as another process
   * would have.
   */
  protected abstract HeartbeatStore<Endpoint> newStore();

  /** Advances the store's time by at least {@code duration}: on a fake clock, or by sleeping. */
  protected abstract void advance(Duration duration) throws Exception;

  /** Returns the lifetime of values that a test waits to see expire: 200 ms by default. */
  protected Duration lifetime() {
    return Duration.ofMillis(200);
  }

  /** An empty store reads as empty, and removing from it is no error. */
  @Test
  public void startsEmpty() {
    await(newStore().remove("absent"));
    assertThat(read()).isEmpty();
  }

  /** Every value of a server comes back, whatever characters its id has. */
  @Test
  public void returnsWhatWasPut() {
    List<Endpoint> servers =
        List.of(
            Endpoint.of("https://[::1]:8443/base").withWeight(7).withZone("z").withPriority(2),
            server("a").withDraining(true).withMetadata("k", "v \"q\""),
            server("{odd} \"id\":*,\n\u00e9\ud83d\ude00"));
    servers.forEach(server -> await(newStore().put(server, HOUR)));
    assertThat(read()).containsExactlyInAnyOrderElementsOf(servers);
  }

  /** A second write of an id replaces the first. */
  @Test
  public void keepsOneValueForEachId() {
    await(newStore().put(server("a"), HOUR));
    await(newStore().put(server("a").withWeight(2), HOUR));
    assertThat(read()).containsExactly(server("a").withWeight(2));
  }

  /** A removal takes only its own server, which may then register again. */
  @Test
  public void removesOneServer() {
    await(newStore().put(server("a"), HOUR));
    await(newStore().put(server("ab"), HOUR));
    await(newStore().remove("a"));
    assertThat(read()).containsExactly(server("ab"));
    await(newStore().put(server("a"), HOUR));
    assertThat(read()).containsExactlyInAnyOrder(server("a"), server("ab"));
  }

  /** A value expires by the lifetime of its last write, longer or shorter, and may come back. */
  @Test
  public void expiresByTheLastWrite() throws Exception {
    await(newStore().put(server("renewed"), lifetime()));
    await(newStore().put(server("renewed"), HOUR));
    await(newStore().put(server("shortened"), HOUR));
    await(newStore().put(server("shortened"), lifetime()));
    advance(lifetime().multipliedBy(2));
    assertThat(read()).containsExactly(server("renewed"));
    await(newStore().put(server("shortened"), HOUR));
    assertThat(read()).containsExactlyInAnyOrder(server("renewed"), server("shortened"));
  }

  /** An entry says how long it has left, and a read does not renew it. */
  @Test
  public void tellsTheTimeRemaining() throws Exception {
    await(newStore().put(server("a"), HOUR));
    advance(lifetime());
    await(newStore().readAll());
    Entry<Endpoint> entry = await(newStore().readAll()).get(0);
    assertThat(entry.id()).isEqualTo("a");
    assertThat(entry.remaining())
        .isBetween(HOUR.minusMinutes(10), HOUR.minus(lifetime().dividedBy(2)));
  }

  /** No write is lost when processes register, remove and read at once. */
  @Test
  public void keepsRacingWrites() {
    List<HeartbeatStore<Endpoint>> views = Stream.generate(this::newStore).limit(4).toList();
    var kept = new ConcurrentLinkedQueue<Endpoint>();
    Threads.race(
        views.size(),
        thread -> {
          HeartbeatStore<Endpoint> view = views.get(thread);
          for (int i = 0; i < 40; i++) {
            Endpoint server = server(thread + "-" + i);
            await(view.put(server, HOUR));
            if (i % 4 == 0) {
              assertThat(await(view.readAll())).extracting(Entry::id).contains(server.id());
              await(view.remove(server.id()));
            } else {
              kept.add(server);
            }
          }
        });
    assertThat(read()).containsExactlyInAnyOrderElementsOf(kept);
  }

  private List<Endpoint> read() {
    return await(newStore().readAll()).stream()
        .map(
            entry ->
                entry
                    .server()
                    .orElseThrow(
                        () -> new AssertionError(entry.toString(), entry.error().orElse(null))))
        .toList();
  }

  private static <T extends @Nullable Object> T await(CompletableFuture<T> future) {
    return future.orTimeout(1, TimeUnit.MINUTES).join();
  }
}
