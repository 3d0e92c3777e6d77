package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.fairlead.StickyIndex;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;

/** What every {@link StickyIndex} must do, as JUnit tests. Extend it, and return your index. */
public abstract class StickyIndexContract {
  private static final int ROUNDS = 100;

  /** For subclasses. */
  protected StickyIndexContract() {}

  /** Returns an empty index. Each test calls this once. */
  protected abstract StickyIndex newIndex();

  /**
   * Returns an index whose pins expire after {@code idleTime}, or null if yours cannot do that.
   * Each test calls this or {@link #newIndex}.
   */
  protected abstract @Nullable StickyIndex newIndex(Duration idleTime);

  /** Advances the index's time by {@code duration}. */
  protected abstract void advance(Duration duration) throws Exception;

  /** A claim takes only a key that has no pin. */
  @Test
  public void firstClaimStands() {
    StickyIndex index = newIndex();
    assertThat(index.get("k")).isNull();
    assertThat(index.claim("k", "a")).isEqualTo("a");
    assertThat(index.claim("k", "b")).isEqualTo("a");
    assertThat(index.get("k")).isEqualTo("a");
    assertThat(index.get("other")).isNull();
  }

  /** A move from a pin that has changed, or gone, writes nothing. */
  @Test
  public void movesOnlyAnUnchangedPin() {
    StickyIndex index = newIndex();
    assertThat(index.move("k", "a", "b")).isNull();
    assertThat(index.get("k")).isNull();
    index.claim("k", "a");
    assertThat(index.move("k", "a", "b")).isEqualTo("b");
    assertThat(index.move("k", "a", "c")).isEqualTo("b");
    assertThat(index.move("k", "b", "a")).isEqualTo("a");
    assertThat(index.get("k")).isEqualTo("a");
  }

  /** Clearing says whether there was a pin, and frees the key. */
  @Test
  public void clearedKeyCanBeClaimedAgain() {
    StickyIndex index = newIndex();
    index.claim("k", "a");
    assertThat(index.clear("k")).isTrue();
    assertThat(index.clear("k")).isFalse();
    assertThat(index.claim("k", "b")).isEqualTo("b");
  }

  /** The caller of an exchange can tell whether it won. */
  @Test
  public void exchangeReturnsThePinThatItFound() {
    StickyIndex index = newIndex();
    assertThat(index.compareAndExchangeAsync("k", null, null).join()).isNull();
    assertThat(index.compareAndExchangeAsync("k", null, "a").join()).isNull();
    assertThat(index.compareAndExchangeAsync("k", null, null).join()).isEqualTo("a");
    assertThat(index.compareAndExchangeAsync("k", "b", null).join()).isEqualTo("a");
    assertThat(index.compareAndExchangeAsync("k", "a", "b").join()).isEqualTo("a");
    assertThat(index.compareAndExchangeAsync("k", "b", null).join()).isEqualTo("b");
    assertThat(index.getAsync("k").join()).isNull();
  }

  /** No character has a meaning to the store. */
  @Test
  public void keysAndIdsStayText() {
    StickyIndex index = newIndex();
    List<String> texts =
        List.of("k", "K", " k", "k\r\nDEL k", "k\0", "*", "{k}", "}{", "\"']]", "é", "直播/😀", "?");
    texts.forEach(text -> index.claim(text, "id " + text));
    texts.forEach(text -> assertThat(index.get(text)).isEqualTo("id " + text));
    assertThat(index.claim("", "a")).isEqualTo("a");
  }

  /** The limit is in bytes of UTF-8, and binds reads too. */
  @Test
  public void refusesKeysOver4096BytesOrNotUnicode() {
    StickyIndex index = newIndex();
    for (String longest :
        List.of("x".repeat(4096), "é".repeat(2048), "直".repeat(1365) + "x", "😀".repeat(1024))) {
      assertThat(index.claim(longest, "a")).isEqualTo("a");
      assertThat(index.get(longest)).isEqualTo("a");
      assertThatIllegalArgumentException()
          .isThrownBy(() -> index.claim(longest + "x", "a"))
          .withMessageContaining("4096");
      assertThatIllegalArgumentException().isThrownBy(() -> index.get(longest + "x"));
    }
    assertThatIllegalArgumentException().isThrownBy(() -> index.claim("k" + (char) 0xD800, "a"));
  }

  /** All who claim a key at once get the one pin that is stored. */
  @Test
  public void racingClaimsAgree() {
    StickyIndex index = newIndex();
    var rounds = StoreRace.run(ROUNDS, (round, thread) -> index.claim("k" + round, "s" + thread));
    for (int round = 0; round < ROUNDS; round++) {
      assertThat(rounds.get(round)).containsOnly(index.get("k" + round));
    }
  }

  /** A move stands against other moves, and against a renewal of the old pin. */
  @Test
  public void oneMoveWinsAndThoseWhoRenewAdoptIt() {
    StickyIndex index = newIndex();
    IntStream.range(0, ROUNDS).forEach(round -> index.claim("k" + round, "dead"));
    var rounds =
        StoreRace.run(
            ROUNDS,
            (round, thread) ->
                requireNonNull(
                    index.move("k" + round, "dead", thread == 0 ? "dead" : "s" + thread)));
    for (int round = 0; round < ROUNDS; round++) {
      String pin = index.get("k" + round);
      assertThat(pin).isNotEqualTo("dead");
      assertThat(rounds.get(round).get(0)).isIn("dead", pin);
      assertThat(rounds.get(round).subList(1, StoreRace.THREADS)).containsOnly(pin);
    }
  }

  /** A pin is cleared once. */
  @Test
  public void oneOfRacingClearsWins() {
    StickyIndex index = newIndex();
    IntStream.range(0, ROUNDS).forEach(round -> index.claim("k" + round, "a"));
    assertThat(StoreRace.run(ROUNDS, (round, thread) -> index.clear("k" + round)))
        .allSatisfy(cleared -> assertThat(cleared).containsOnlyOnce(true));
  }

  /** Without an idle time a pin lasts. */
  @Test
  public void pinsDoNotExpireByDefault() throws Exception {
    StickyIndex index = newIndex();
    index.claim("k", "a");
    advance(Duration.ofDays(3650));
    assertThat(index.get("k")).isEqualTo("a");
  }

  /** Every use renews a pin, and an expired one is absent to every operation. */
  @Test
  public void onlyIdlePinsExpire() throws Exception {
    StickyIndex index = newIndex(Duration.ofHours(1));
    assumeTrue(index != null, "The index has no idle expiry");
    List<String> keys = List.of("idle", "read", "claimed", "moved");
    keys.forEach(key -> requireNonNull(index).claim(key, "a"));
    advance(Duration.ofMinutes(40));
    requireNonNull(index).get("read");
    index.claim("claimed", "b");
    index.move("moved", "a", "b");
    advance(Duration.ofMinutes(40));
    assertThat(keys.stream().map(index::get)).containsExactly(null, "a", "a", "b");
    advance(Duration.ofMinutes(61));
    assertThat(index.move("read", "a", "b")).isNull();
    assertThat(index.clear("moved")).isFalse();
    assertThat(index.claim("claimed", "c")).isEqualTo("c");
  }
}
