package io.fairlead.http;

import static java.util.Objects.requireNonNull;

import java.util.function.IntPredicate;

/**
 * Says which statuses count against a server, and which are retried. Immutable: each modifier
 * returns new rules. A predicate is called from any thread, and must be quick.
 *
 * <pre>{@code
 * StatusRules rules = StatusRules.ofDefaults().retryIf(status -> status == 503);
 * }</pre>
 */
public final class StatusRules {
  // 501 and 505 say that the request is not supported, which no other server would change.
  private static final StatusRules DEFAULTS =
      new StatusRules(
          status -> status == 429 || (status >= 500 && status != 501 && status != 505),
          status -> status == 429 || (status >= 502 && status <= 504));

  final IntPredicate isFailure;
  final IntPredicate isRetried;

  private StatusRules(IntPredicate isFailure, IntPredicate isRetried) {
    this.isFailure = isFailure;
    this.isRetried = isRetried;
  }

  /**
   * Returns the rules by which 429 and every 5xx but 501 and 505 are failures, and 429, 502, 503
   * and 504 are retried.
   */
  public static StatusRules ofDefaults() {
    return DEFAULTS;
  }

  /**
   * Returns these rules, with exactly the matching statuses as failures. If 429 matches, it is
   * reported as {@linkplain io.fairlead.Lease#overloaded() overload}. So is a matching 503 that has
   * a {@code Retry-After} header.
   */
  public StatusRules failureIf(IntPredicate isFailure) {
    return new StatusRules(requireNonNull(isFailure, "isFailure"), isRetried);
  }

  /**
   * Returns these rules, with exactly the matching statuses retried, whether or not they are
   * failures. The call must also be safe to repeat, and the router's {@link io.fairlead.Retry} must
   * allow it.
   */
  public StatusRules retryIf(IntPredicate isRetried) {
    return new StatusRules(isFailure, requireNonNull(isRetried, "isRetried"));
  }
}
