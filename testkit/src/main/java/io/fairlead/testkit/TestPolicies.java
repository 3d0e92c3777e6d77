package io.fairlead.testkit;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Policies whose choices a test can foretell. Thread-safe. */
public final class TestPolicies {
  private static final Policy DETERMINISTIC_WRR =
      new Policy() {
        @Override
        public Picker build(Pool pool, @Nullable Picker previous) {
          return buildDeterministicWrr(pool);
        }

        @Override
        public boolean buildsQuickly() {
          return true;
        }
      };

  private TestPolicies() {}

  /**
   * Returns the policy that follows a {@link DeterministicWrr} over the servers in the order
   * listed, starting afresh at each build. Give it to anything that takes a policy for a weighted
   * choice.
   */
  public static Policy deterministicWrr() {
    return DETERMINISTIC_WRR;
  }

  /**
   * Returns a policy that picks the server {@code id}, or none if that is unavailable or excluded.
   */
  public static Policy constant(String id) {
    requireNonNull(id, "id");
    return (pool, previous) -> {
      Member chosen =
          pool.available().stream().filter(member -> member.id().equals(id)).findAny().orElse(null);
      return request -> chosen == null || request.excludes(chosen) ? null : chosen;
    };
  }

  /** Returns a policy whose picker throws {@code error} at every pick. */
  public static Policy failing(RuntimeException error) {
    requireNonNull(error, "error");
    return (pool, previous) ->
        request -> {
          throw error;
        };
  }

  private static Picker buildDeterministicWrr(Pool pool) {
    List<Member> members =
        pool.available().stream().sorted(Comparator.comparingInt(Member::position)).toList();
    var order = new DeterministicWrr<Member>();
    members.forEach(member -> order.add(member, member.weight()));
    return request -> {
      Member next = order.get();
      return request.excludes(next)
          ? members.stream().filter(member -> !request.excludes(member)).findFirst().orElse(null)
          : next;
    };
  }
}
