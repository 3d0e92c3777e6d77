package io.fairlead.picker.internal.combinator;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.subset}. With no {@code clientId}, each use of the policy draws its own. */
public record Subset(int size, @Nullable String clientId, Policy child) implements Combinator {
  /**
   * The number of spare servers. It is enough for a call's most attempts, and saves building the
   * child over a whole fleet.
   */
  private static final int RESERVES = 100;

  public Subset {
    Checks.atLeast("size", size, 1);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    SubsetPicker last = previous instanceof SubsetPicker picker ? picker : null;
    long salt =
        clientId != null
            ? Xxh64.hash(clientId, 0)
            : last != null ? last.salt : pool.random().nextLong();
    List<Member> ranked =
        pool.available().stream()
            .map(member -> Map.entry(Xxh64.hash(member.id(), salt), member))
            .sorted(Map.Entry.comparingByKey())
            .limit((long) size + RESERVES)
            .map(Map.Entry::getValue)
            .toList();
    int cut = Math.min(size, ranked.size());
    Set<Member> members = Set.copyOf(ranked.subList(0, cut));
    Pool chosen = pool.narrow(members::contains);
    Pool reserves = pool.narrow(Set.copyOf(ranked.subList(cut, ranked.size()))::contains);
    return new SubsetPicker(
        ChildPicker.build(child, chosen, last == null ? null : last.chosen),
        ChildPicker.build(child, reserves, last == null ? null : last.reserves),
        members,
        salt);
  }

  private record SubsetPicker(
      ChildPicker chosen, ChildPicker reserves, Set<Member> members, long salt) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      Member member = chosen.picker().pick(request);
      return member == null ? reserves.picker().pick(request) : member;
    }

    @Override
    public String explain(Member member) {
      return members.contains(member)
          ? chosen.picker().explain(member)
          : "it is outside this client's subset of " + members.size();
    }
  }
}
