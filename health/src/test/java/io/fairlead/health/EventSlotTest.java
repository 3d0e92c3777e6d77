package io.fairlead.health;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Executor;
import org.junit.jupiter.api.Test;

class EventSlotTest {
  private final EventSlot slot = new EventSlot();
  private final Queue<Runnable> queue = new ArrayDeque<>();

  @Test
  void theSlotIsFreeOnceItsEventStarts() {
    slot.submit(queue::add, () -> slot.submit(queue::add, () -> {}));
    slot.submit(queue::add, () -> {});
    assertThat(queue).hasSize(1);
    queue.remove().run();
    assertThat(queue).hasSize(1);
  }

  @Test
  void anEventLostToAStackOverflowDoesNotBlockTheNext() {
    Executor outOfStack =
        event -> {
          throw new StackOverflowError();
        };
    assertThatThrownBy(() -> slot.submit(outOfStack, () -> {}))
        .isInstanceOf(StackOverflowError.class);
    slot.submit(queue::add, () -> {});
    assertThat(queue).hasSize(1);
  }
}
