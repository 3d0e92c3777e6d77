package io.fairlead.picker;

import static java.util.Objects.requireNonNull;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** See {@link Policies#subset}. With no {@code clientId}, each use of the policy draws its own. */
record Subset(int size, @Nullable String clientId, Policy child) implements Policy {
  Subset {
    Checks.atLeast("size", size, 1);
    requireNonNull(child, "child");
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    SubsetPicker last = previous instanceof SubsetPicker picker ? picker : null;
    long salt =
        last != null
            ? last.salt
            : clientId != null ? Xxh64.hash(clientId, 0) : pool.random().nextLong();
    Set<Member> chosen =
        pool.available().stream()
            .map(member -> Map.entry(Xxh64.hash(member.id(), salt), member))
            .sorted(Map.Entry.comparingByKey())
            .limit(size)
            .map(Map.Entry::getValue)
            .collect(Collectors.toSet());
    return new SubsetPicker(
        pool.narrow(chosen::contains).pickerFor(child, last == null ? null : last.inside),
        pool.narrow(member -> !chosen.contains(member))
            .pickerFor(child, last == null ? null : last.outside),
        salt);
  }

  private record SubsetPicker(Picker inside, Picker outside, long salt) implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      Member member = inside.pick(request);
      return member == null ? outside.pick(request) : member;
    }
  }
}
