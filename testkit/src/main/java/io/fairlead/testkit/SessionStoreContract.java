package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import java.time.Duration;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/**
 * What every {@link SessionStore} must do, as JUnit tests. Extend it, and return your store. The
 * sessions are strings such as {@code "url,id,token"}, whose parts are their keys.
 */
public abstract class SessionStoreContract {
  private static final int ROUNDS = 100;
  private static final Layout<String> LAYOUT =
      Layout.<String>of("hls", session -> session.split(",", -1)[0])
          .withAlias("id", session -> part(session, 1))
          .withAlias("token", session -> part(session, 2));

  /** For subclasses. */
  protected SessionStoreContract() {}

  /** Returns an empty store. Each test calls this once. */
  protected abstract SessionStore<String> newStore(Layout<String> layout);

  /** Advances the store's time by {@code duration}. */
  protected abstract void advance(Duration duration) throws Exception;

  private static @Nullable String part(String session, int index) {
    return Stream.of(session.split(",", -1)).skip(index).findFirst().orElse(null);
  }

  /** Each key finds the session, but only under its own name. */
  @Test
  public void findsASessionByEachOfItsKeys() {
    SessionStore<String> store = newStore(LAYOUT);
    assertThat(store.load("hls", "u")).isNull();
    assertThat(store.loadOrStore("u,i,t")).isEqualTo("u,i,t");
    assertThat(store.load("hls", "u")).isEqualTo("u,i,t");
    assertThat(store.load("id", "i")).isEqualTo("u,i,t");
    assertThat(store.load("token", "t")).isEqualTo("u,i,t");
    assertThat(store.load("id", "u")).isNull();
  }

  /** A session that was not stored leaves no trace. */
  @Test
  public void loserOfLoadOrStoreLeavesNoAlias() {
    SessionStore<String> store = newStore(LAYOUT);
    store.loadOrStore("u");
    assertThat(store.loadOrStore("u,late")).isEqualTo("u");
    assertThat(store.load("id", "late")).isNull();
  }

  /** Two viewers of one stream are each found by their own alias. */
  @Test
  public void replacedSessionKeepsItsOtherKeys() {
    SessionStore<String> store = newStore(LAYOUT);
    store.store("u,first");
    store.store("u,second");
    assertThat(store.load("id", "first")).isEqualTo("u,first");
    assertThat(store.load("hls", "u")).isEqualTo("u,second");
    assertThat(store.remove("id", "first")).isTrue();
    assertThat(store.load("hls", "u")).isEqualTo("u,second");
  }

  /** An alias belongs to the last session stored with it. */
  @Test
  public void newSessionTakesOverAnAlias() {
    SessionStore<String> store = newStore(LAYOUT);
    store.loadOrStore("u,i");
    store.loadOrStore("v,i");
    assertThat(store.loadOrStore("u,j")).isEqualTo("u,i");
    assertThat(store.load("id", "i")).isEqualTo("v,i");
  }

  /** Removing by one key removes by all. */
  @Test
  public void removesUnderAllKeys() {
    SessionStore<String> store = newStore(LAYOUT);
    store.store("u,i,t");
    assertThat(store.remove("token", "t")).isTrue();
    assertThat(store.remove("token", "t")).isFalse();
    assertThat(store.load("hls", "u")).isNull();
    assertThat(store.load("id", "i")).isNull();
  }

  /** An expired session is absent to every operation. */
  @Test
  public void expiresAfter120IdleSeconds() throws Exception {
    SessionStore<String> store = newStore(LAYOUT);
    store.store("u,i");
    store.loadOrStore("v,j");
    store.store("w,k");
    advance(Duration.ofMinutes(2));
    assertThat(store.load("hls", "u")).isNull();
    assertThat(store.load("id", "j")).isNull();
    assertThat(store.remove("hls", "w")).isFalse();
    assertThat(store.loadOrStore("v,new")).isEqualTo("v,new");
  }

  /** Keys that are never read live as long as one that is. */
  @Test
  public void readByAnyKeyRenewsAll() throws Exception {
    SessionStore<String> store = newStore(LAYOUT);
    store.store("u,i,t");
    List<Supplier<@Nullable String>> reads =
        List.of(
            () -> store.load("id", "i"),
            () -> store.load("hls", "u"),
            () -> store.load("token", "t"),
            () -> store.loadOrStore("u,other"),
            () -> store.load("id", "i"));
    for (Supplier<@Nullable String> read : reads) {
      advance(Duration.ofSeconds(80));
      assertThat(read.get()).isEqualTo("u,i,t");
    }
  }

  /** A renewal reaches only the keys that a session still has. */
  @Test
  public void readDoesNotRenewTheSessionThatTookAKey() throws Exception {
    SessionStore<String> store = newStore(LAYOUT.withIdleTime(Duration.ofHours(1)));
    store.store("u,first");
    store.store("u,second");
    advance(Duration.ofMinutes(40));
    store.load("id", "first");
    advance(Duration.ofMinutes(40));
    assertThat(store.load("hls", "u")).isNull();
    assertThat(store.load("id", "first")).isEqualTo("u,first");
  }

  /** Losers can use the winner's alias as soon as they have its session. */
  @Test
  public void racersGetOneSessionWhoseAliasWorksAtOnce() {
    SessionStore<String> store = newStore(LAYOUT);
    var rounds =
        StoreRace.run(
            ROUNDS,
            (round, thread) -> {
              String won = store.loadOrStore("u" + round + "," + round + "-" + thread);
              assertThat(store.load("id", requireNonNull(part(won, 1)))).isEqualTo(won);
              return won;
            });
    for (int round = 0; round < ROUNDS; round++) {
      assertThat(rounds.get(round)).containsOnly(store.load("hls", "u" + round));
    }
  }

  /** No character has a meaning to the store. */
  @Test
  public void keysStayText() {
    SessionStore<String> store = newStore(LAYOUT);
    String session = "直播/{😀}\r\n*,\"]]\0";
    store.store(session);
    assertThat(store.load("id", "\"]]\0")).isEqualTo(session);
  }

  /** One bad key refuses the whole session. */
  @Test
  public void refusesBadKeysAndStoresNothing() {
    SessionStore<String> store = newStore(LAYOUT);
    assertThatIllegalArgumentException()
        .isThrownBy(() -> store.load("ufrag", "u"))
        .withMessageContainingAll("ufrag", "[hls, id, token]");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> store.store("u," + "x".repeat(4097)))
        .withMessageContaining("4096");
    assertThat(store.load("hls", "u")).isNull();
  }
}
