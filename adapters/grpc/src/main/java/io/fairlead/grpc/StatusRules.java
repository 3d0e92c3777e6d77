package io.fairlead.grpc;

import io.fairlead.picker.Config;
import io.fairlead.support.Checks;
import io.grpc.Status.Code;
import java.util.EnumSet;
import java.util.Set;

/** The status codes that count against a server. A code that is in both sets is an overload. */
record StatusRules(Set<Code> failures, Set<Code> overloads) {
  private static final Set<Code> ERRORS = EnumSet.complementOf(EnumSet.of(Code.OK, Code.CANCELLED));

  static final StatusRules DEFAULTS =
      new StatusRules(
          Set.of(
              Code.UNKNOWN,
              Code.DEADLINE_EXCEEDED,
              Code.UNIMPLEMENTED,
              Code.INTERNAL,
              Code.UNAVAILABLE,
              Code.DATA_LOSS),
          Set.of(Code.RESOURCE_EXHAUSTED));

  /** The rules of gRPC's own outlier detection. */
  static final StatusRules EVERY_ERROR_FAILS = new StatusRules(Set.copyOf(ERRORS), Set.of());

  /** Returns these rules with what {@code root} sets. A list of failures replaces both sets. */
  StatusRules overriddenBy(Config root) {
    Config failing = root.get("failureStatusCodes");
    Config busy = root.get("overloadStatusCodes");
    StatusRules base = failing.isPresent() ? new StatusRules(codes(failing), Set.of()) : this;
    return busy.isPresent() ? new StatusRules(base.failures, codes(busy)) : base;
  }

  private static Set<Code> codes(Config list) {
    return Set.copyOf(list.asList().stream().map(StatusRules::code).toList());
  }

  /** Reads a name or a number, as gRPC does in {@code retryableStatusCodes}. */
  private static Code code(Config field) {
    String text = field.asText();
    return ERRORS.stream()
        .filter(
            code -> code.name().equalsIgnoreCase(text) || text.matches(code.value() + "(\\.0)?"))
        .findAny()
        .orElseThrow(
            () -> field.error("expected one of " + ERRORS + ", but found " + Checks.quote(text)));
  }
}
