package io.fairlead;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;

final class RequestTest {
  private static final Endpoint A = Endpoint.of("a:1");
  private static final Endpoint B = Endpoint.of("b:1");

  @Test
  void hashesItsKey() {
    assertThat(Request.of("").hash()).isEqualTo(0xEF46DB3751D8E999L);
    assertThat(Request.of("k").key()).isEqualTo("k");
    assertThat(Request.ofHash(0).hasHash()).isTrue();
    assertThat(Request.ofHash(7).key()).isNull();
    assertThat(Request.any().hasHash()).isFalse();
  }

  @Test
  void modifiersAccumulateAndLeaveTheOriginal() {
    Request first = Request.of("key").withAttribute("a", "1").excluding(A);
    Request all =
        first
            .withAttribute("b", "2")
            .preferring("p")
            .excluding(B)
            .streaming()
            .waitingForReady()
            .exemptFromLimits()
            .withoutRetries();

    assertThat(List.of(all.key(), all.attribute("a"), all.attribute("b"), all.preferredId()))
        .containsExactly("key", "1", "2", "p");
    assertThat(
            List.of(
                all.excludes(A.id()),
                all.excludes(B.id()),
                all.isStreaming(),
                all.waitsForReady(),
                all.isExempt(),
                !all.allowsRetries()))
        .containsOnly(true);
    assertThat(
            List.of(
                first.excludes(B.id()),
                first.isStreaming(),
                first.waitsForReady(),
                first.isExempt(),
                !first.allowsRetries(),
                Request.any().hasExclusions()))
        .containsOnly(false);
    assertThat(first.attribute("b")).isNull();
  }

  @Test
  void amongRulesOutEveryOtherServerAndOnlyEverNarrows() {
    Request request =
        Request.any()
            .among(Set.of("a:1", "b:1", "c:1"))
            .excluding(A)
            .among(Set.of("a:1", "b:1", "d:1"));
    assertThat(List.of("a:1", "b:1", "c:1", "d:1", "e:1"))
        .filteredOn(id -> !request.excludes(id))
        .containsExactly("b:1");
    assertThat(request).hasToString("Request[excluding [\"a:1\"] and all but 2]");
  }

  @Test
  void doesNotPrintItsKey() {
    assertThat(Request.of("secret").withAttribute("a", "secret").preferring("p").excluding(A))
        .hasToString("Request[keyed, preferring \"p\", excluding [\"a:1\"]]");
    assertThat(Request.any()).hasToString("Request[any]");
  }
}
