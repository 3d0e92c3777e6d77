package io.fairlead.testkit;

import static io.fairlead.testkit.PickAssert.assertThatPicker;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.HashSet;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** The contract passes a sound policy, and each of its checks rejects a broken one. */
final class PolicyContractTest extends PolicyContract {
  private static final Policy SOUND =
      choosing((pool, allowed) -> allowed.get(pool.random().nextInt(allowed.size())));

  @Override
  protected Policy policy() {
    return SOUND;
  }

  @Test
  void rejectsDeafnessToExclusions() {
    Policy deaf = (pool, previous) -> request -> SOUND.build(pool, null).pick(Request.any());
    assertRejects(deaf, PolicyContract::servesFromOneServer);
    assertRejects(deaf, PolicyContract::retriesReachEveryServer);
  }

  @Test
  void rejectsUnavailableOrStaleMembers() {
    assertRejects(
        (pool, previous) -> request -> pool.all().get(0),
        PolicyContract::picksOnlyAvailableServers);
    Policy stale = (pool, previous) -> previous == null ? SOUND.build(pool, null) : previous;
    assertRejects(stale, PolicyContract::followsTheChangingPool);
    assertRejects(stale, PolicyContract::triesANewServerSoon);
  }

  @Test
  void rejectsHoldingOnToPastPickersOrIds() {
    record Chained(Picker current, Picker previous) implements Picker {
      @Override
      public Member pick(Request request) {
        return current.pick(request);
      }
    }
    assertRejects(
        (pool, previous) -> new Chained(SOUND.build(pool, null), previous),
        PolicyContract::forgetsServersThatAreGone);

    var seen = new HashSet<String>();
    assertRejects(
        (pool, previous) -> {
          pool.all().forEach(member -> seen.add(member.id()));
          return SOUND.build(pool, null);
        },
        PolicyContract::forgetsServersThatAreGone);
  }

  @Test
  void rejectsACursorThatRestarts() {
    Policy restarting = TestPolicies.deterministicWrr();
    assertRejects(restarting, PolicyContract::sharesSurviveRebuilds);
    assertRejects(restarting, PolicyContract::sharesSurviveAFlappingServer);
    assertRejects(restarting, PolicyContract::freshPickersDoNotHerd);
    assertRejects(restarting, PolicyContract::listOrderDoesNotMatter);
  }

  @Test
  void rejectsBurdeningANeighbour() {
    assertRejects(
        choosing(
            (pool, allowed) -> {
              int drawn = pool.random().nextInt(pool.all().size());
              return allowed.stream()
                  .filter(member -> member.position() >= drawn)
                  .findFirst()
                  .orElseThrow();
            }),
        PolicyContract::aServerThatIsDownBurdensNoNeighbour);
  }

  @Test
  void rejectsSharedStateFalseClaimsAndFailuresUnderLoad() {
    var cursor = new AtomicInteger();
    assertRejects(
        choosing((pool, allowed) -> allowed.get(cursor.getAndIncrement() % allowed.size())),
        PolicyContract::keepsNoStateOfItsOwn);
    assertRejects(SOUND, PolicyContract::copesWithAnyWeights);
    assertRejects(SOUND, PolicyContract::keysKeepTheirServers);
    assertRejects(
        (pool, previous) -> previous == null ? SOUND.build(pool, null) : null,
        PolicyContract::servesManyThreads);
  }

  @Test
  void theConstantPolicyPicksItsServerOrNone() {
    Pool pool = Pool.of(TestServers.servers("a", "b"));
    Picker picker = TestPolicies.constant("b").build(pool, null);
    assertThatPicker(picker).isRoundRobin("b");
    assertThat(picker.pick(Request.any().excluding(TestServers.server("b")))).isNull();
    assertThat(TestPolicies.constant("x").build(pool, null).pick(Request.any())).isNull();
  }

  private static void assertRejects(Policy broken, Consumer<PolicyContract> check) {
    var contract =
        new PolicyContract() {
          @Override
          protected Policy policy() {
            return broken;
          }

          @Override
          protected boolean followsWeights() {
            return true;
          }

          @Override
          protected boolean hashesKeys() {
            return true;
          }
        };
    assertThatThrownBy(() -> check.accept(contract)).isInstanceOf(AssertionError.class);
  }

  private static Policy choosing(BiFunction<Pool, List<Member>, Member> choice) {
    return (pool, previous) ->
        request -> {
          List<Member> allowed =
              pool.available().stream().filter(member -> !request.excludes(member)).toList();
          return allowed.isEmpty() ? null : choice.apply(pool, allowed);
        };
  }
}
