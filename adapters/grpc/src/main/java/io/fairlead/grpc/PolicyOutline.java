package io.fairlead.grpc;

import io.fairlead.picker.Config;
import io.fairlead.picker.PolicyRegistry;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * What a channel must know of its policy tree beyond the policy itself, read from the names of the
 * built-in policies in it. Nothing is assumed of any other policy, or of what that contains.
 */
final class PolicyOutline {
  private static final Set<String> SELECTIVE =
      Set.of("pickfirst", "randomsubsetting", "where", "split", "none");
  private static final Set<String> HASHING = Set.of("ringhash", "maglev", "rendezvous");
  private static final Set<String> WITH_CHILD =
      Set.of(
          "priority",
          "preferzone",
          "randomsubsetting",
          "slowstart",
          "boundedload",
          "bymetadata",
          "where",
          "split",
          "outlierdetection");

  private final Set<String> known;
  private final Set<String> used = new HashSet<>();
  private final List<Config> hashHeaders = new ArrayList<>();

  /** Outlines {@code policy}, which is missing or has been read by {@code registry}. */
  PolicyOutline(Config policy, PolicyRegistry registry) {
    known = registry.names().stream().map(PolicyOutline::canonical).collect(Collectors.toSet());
    visit(policy);
  }

  /** Returns whether the policy leaves some healthy servers unused. */
  boolean isSelective() {
    return !Collections.disjoint(used, SELECTIVE);
  }

  boolean hashes() {
    return !Collections.disjoint(used, HASHING);
  }

  boolean picksFirst() {
    return used.contains("pickfirst");
  }

  /** Returns each {@code requestHashHeader} that a ring gives (gRFC A76). */
  List<Config> hashHeaders() {
    return hashHeaders;
  }

  private void visit(Config policy) {
    if (!policy.isPresent()) {
      return;
    }
    for (Config choice : policy.isList() ? policy.asList() : List.of(policy)) {
      Map.Entry<String, Config> named =
          choice.isObject()
              ? choice.asMap().entrySet().iterator().next()
              : Map.entry(choice.asText(), choice);
      String name = canonical(named.getKey());
      if (known.contains(name)) { // as in the registry, the first known name wins
        visit(name.replaceFirst("experimental$", ""), named.getValue());
        return;
      }
    }
  }

  private void visit(String name, Config fields) {
    used.add(name);
    if (!fields.isObject()) {
      return;
    }
    if (name.equals("ringhash")) {
      Config header = fields.get("requestHashHeader");
      if (!header.or("").asText().isEmpty()) {
        hashHeaders.add(header);
      }
    } else if (WITH_CHILD.contains(name)) {
      visit(fields.get("childPolicy"));
      if (name.equals("bymetadata")) {
        visit(fields.get("fallbackPolicy"));
      }
    }
  }

  private static String canonical(String name) {
    return name.strip().replaceAll("[_-]", "").toLowerCase(Locale.ROOT);
  }
}
