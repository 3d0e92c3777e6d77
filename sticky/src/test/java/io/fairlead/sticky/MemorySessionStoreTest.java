package io.fairlead.sticky;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatExceptionOfType;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.SessionStore;
import io.fairlead.SessionStore.Layout;
import io.fairlead.StoreException;
import io.fairlead.Time;
import io.fairlead.testkit.FakeTime;
import io.fairlead.testkit.SessionStoreContract;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class MemorySessionStoreTest extends SessionStoreContract {
  static final Layout<Integer> NUMBERS =
      Layout.<Integer>of("n", n -> "n" + n).withAlias("alias", n -> "a" + n);

  final FakeTime time = new FakeTime();

  @BeforeEach
  void leaveTheOrigin() {
    time.advance(Duration.ofDays(1));
  }

  @Override
  protected SessionStore<String> newStore(Layout<String> layout) {
    return MemorySessionStore.builder(layout).time(time).build();
  }

  @Override
  protected void advance(Duration duration) {
    time.advance(duration);
  }

  @Test
  void holdsManySessionsGivenInOrder() {
    var store = MemorySessionStore.of(NUMBERS.withIdleTime(Duration.ofDays(1)));
    IntStream.range(100_000, 120_000).forEach(store::store);
    IntStream.range(50_000, 60_000).forEach(n -> store.remove("n", "n" + 2 * n));
    assertThat(store).hasToString("MemorySessionStore[20000 of 2000000 keys]");
    for (int n = 100_000; n < 120_000; n++) {
      assertThat(store.load("alias", "a" + n)).isEqualTo(n % 2 == 0 ? null : n);
    }
  }

  @Test
  void writesSweepExpiredSessionsAway() {
    var store = MemorySessionStore.builder(NUMBERS).time(time).build();
    for (int n = 0; n < 10_000; n++) {
      store.store(n);
      advance(Duration.ofSeconds(1));
      assertThat(store.size()).isLessThan(2 * 240);
    }
    store.cleanUp();
    assertThat(store.size()).isEqualTo(2 * 119);
  }

  @Test
  void refusesWhenFullAndDropsNothingLive() {
    var store = MemorySessionStore.builder(NUMBERS).maxKeys(200).time(time).build();
    store.store(50);
    advance(Duration.ofMinutes(1));
    IntStream.range(0, 100).filter(n -> n != 50).forEach(store::store);
    assertThatExceptionOfType(StoreException.class)
        .isThrownBy(() -> store.loadOrStore(100))
        .withMessageContaining("maxKeys is 200");
    store.store(7);
    advance(Duration.ofMinutes(1));
    assertThat(store.loadOrStore(100)).isEqualTo(100);
    assertThat(store.load("n", "n0")).isZero();
  }

  @Test
  void layoutRefusesBadNamesAndAMissingPrimaryKey() {
    for (String name : List.of("", "a:b", "eu-url", "n", "x".repeat(65))) {
      assertThatIllegalArgumentException().isThrownBy(() -> NUMBERS.withAlias(name, n -> "k"));
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Layout.of("url", session -> null).keysOf("session"))
        .withMessageContaining("primary key url");
  }

  @Test
  void refusesWhenFullHoweverLongASweepTakes() {
    var readings = new AtomicInteger();
    var slow =
        new Time() {
          @Override
          public long nanoTime() {
            assertThat(readings.incrementAndGet()).as("readings of the clock").isLessThan(20);
            return Duration.ofSeconds(readings.get()).toNanos();
          }

          @Override
          public Timer schedule(Duration delay, Runnable task) {
            return time.schedule(delay, task);
          }
        };
    var store = MemorySessionStore.builder(NUMBERS).maxKeys(2).time(slow).build();
    store.store(1);
    assertThatExceptionOfType(StoreException.class).isThrownBy(() -> store.store(2));
  }
}
