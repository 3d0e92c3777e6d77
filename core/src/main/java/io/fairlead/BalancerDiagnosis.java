package io.fairlead;

import io.fairlead.support.Checks;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.StringJoiner;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Puts into words why servers are not being picked, briefly however large the pool. */
final class BalancerDiagnosis {
  private static final int MOST_CAUSES = 20;
  private static final int MOST_IDS_PER_CAUSE = 10;

  private BalancerDiagnosis() {}

  static String of(
      ConnectivityState state,
      boolean hasList,
      List<Member> listed,
      boolean failingOpen,
      @Nullable Throwable error) {
    if (state == ConnectivityState.SHUTDOWN) {
      return "the balancer is closed";
    }
    var text = new StringJoiner("; ");
    if (listed.isEmpty()) {
      text.add(hasList ? "the server list is empty" : "no server list has arrived");
    }
    if (failingOpen) {
      text.add("too few servers are healthy, so suspected ones are used");
    }
    var byCause = new LinkedHashMap<String, List<Member>>();
    for (Member member : listed) {
      String cause = causeOf(member);
      if (!cause.isEmpty()) {
        byCause.computeIfAbsent(cause, unused -> new ArrayList<>()).add(member);
      }
    }
    byCause.entrySet().stream()
        .limit(MOST_CAUSES)
        .forEach(entry -> text.add(name(entry.getValue()) + ": " + entry.getKey()));
    if (byCause.size() > MOST_CAUSES) {
      text.add((byCause.size() - MOST_CAUSES) + " more causes are in stats()");
    }
    if (error != null) {
      text.add("last error: " + Checks.printable(error.toString()));
    }
    return text.toString();
  }

  /** Returns why {@code member} takes no new traffic, or the empty string if it does. */
  static String causeOf(Member member) {
    MemberHealth health = member.health;
    if (!health.isHealthy()) {
      return health.state() + " (" + health.why() + ")";
    }
    return member.weight() == 0 ? "weight 0" : member.takesNewTraffic() ? "" : "draining";
  }

  private static String name(List<Member> members) {
    int unnamed = members.size() - MOST_IDS_PER_CAUSE;
    return members.stream()
        .limit(MOST_IDS_PER_CAUSE)
        .map(member -> Checks.printable(member.id()))
        .collect(Collectors.joining(", ", "", unnamed > 0 ? " and " + unnamed + " more" : ""));
  }
}
