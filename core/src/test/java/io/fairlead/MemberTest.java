package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.Field;
import java.util.List;
import org.junit.jupiter.api.Test;

final class MemberTest {
  @Test
  void successesCountOnPastThirtyTwoBits() throws ReflectiveOperationException {
    Member member = Pool.of(List.of(Endpoint.of("a:1"))).all().get(0);
    long start = (1L << 32) - (1 << 16);
    set(member, "checkpoint", start);
    set(member, "calls", start << 32);
    Lease<Server> open = member.track(Request.any());

    for (int made = 1; made <= 140_000; made++) {
      member.track(Request.any().streaming()).success();
      assertThat(member.successes()).isEqualTo(start + made);
    }
    assertThat(field("checkpoint").getLong(member)).isEqualTo(start + (2 << 16));
    assertThat(member.inFlight()).isEqualTo(1);
    open.cancel();
    assertThat(member.inFlight()).isZero();
  }

  /** Stands in for four billion calls. */
  private static void set(Member member, String name, long value)
      throws ReflectiveOperationException {
    field(name).setLong(member, value);
  }

  private static Field field(String name) throws NoSuchFieldException {
    Field field = Member.class.getDeclaredField(name);
    field.setAccessible(true);
    return field;
  }
}
