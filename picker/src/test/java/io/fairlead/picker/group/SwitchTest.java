package io.fairlead.picker.group;

import static io.fairlead.ConnectivityState.CONNECTING;
import static io.fairlead.ConnectivityState.READY;
import static io.fairlead.testkit.TestServers.servers;
import static org.assertj.core.api.Assertions.assertThat;

import io.fairlead.Endpoint;
import io.fairlead.Lease;
import io.fairlead.testkit.FakeConnection;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SwitchTest extends GroupFixture {
  @BeforeEach
  void startWithAReadyChild() {
    start(weights(1, 1));
    add("a", "old");
    ready("old");
  }

  private void switchTo(String name) {
    group.switchTo("a", connected().name(name));
    group.update("a", servers(name));
  }

  @Test
  void theOldChildServesUntilTheNewOneIsReadyAndIsThenClosed() {
    FakeConnection old = connector.connection("old");
    List<String> before = heard.events();
    group.switchTo("a", connected().name("new"));
    time.advance(LONG_WAIT);
    try (Lease<Endpoint> lease = group.acquire()) {
      assertThat(lease.connection(FakeConnection.class)).isSameAs(old);
    }
    assertThat(counter("group.switching")).isOne();
    assertThat(counter("group.switches.failing")).isZero();

    ready("old");
    assertThat(old.isClosed()).isTrue();
    assertThat(group.pick().id()).isEqualTo("old");
    assertThat(counter("group.switching")).isZero();
    assertThat(group.stats().calls()).isOne();
    assertThat(heard.events()).as("listeners hear of no change").isEqualTo(before);
  }

  @Test
  void updatesGoToTheNewest() {
    switchTo("new");
    picks().isRoundRobin("old");
    assertThat(open()).containsExactly("old", "new");
    ready("new");
    picks().isRoundRobin("new");
    assertThat(heard.events()).endsWith("READY", "added new", "removed old");
  }

  @Test
  void aListGivenWithTheSwitchIsTheOnlyOneTheNewChildSees() {
    group.switchTo("a", connected().name("new"), servers("new"));

    assertThat(connector.connections()).hasSize(2);
    picks().isRoundRobin("old");
    group.switchTo("a", connected().name("new"), servers("new", "more"));
    assertThat(open()).containsExactly("old", "new", "more");
  }

  @Test
  void theNewChildTakesOverWhenTheOldStopsBeingReady() {
    FakeConnection old = connector.connection("old");
    switchTo("new");
    old.fail("gone");

    assertThat(open()).containsExactly("new");
    assertThat(group.state()).isEqualTo(CONNECTING);
  }

  @Test
  void anOldChildThatIsNotReadyIsReplacedAtOnce() {
    fail("old");
    switchTo("new");

    assertThat(open()).containsExactly("new");
  }

  @Test
  void aSecondSwitchClosesThePendingChild() {
    switchTo("second");
    FakeConnection second = connector.connection("second");
    switchTo("third");
    second.ready();

    assertThat(open()).containsExactly("old", "third");
    picks().isRoundRobin("old");
  }

  @Test
  void switchingBackKeepsTheOldChildAndGivesItTheLatestList() {
    group.switchTo("a", connected().name("new"));
    group.update("a", servers("old", "more"));
    group.switchTo("a", connected());

    assertThat(counter("group.switching")).isZero();
    assertThat(open()).containsExactly("old", "more");
    assertThat(group.stateOf("old")).isEqualTo(READY);
  }

  @Test
  void aReplacedChildsLateReportsAreDropped() {
    FakeConnection old = connector.connection("old");
    Lease<Endpoint> keepsItOpen = group.acquire();
    switchTo("new");
    ready("new");
    List<String> before = heard.events();
    old.fail("late");

    assertThat(heard.events()).isEqualTo(before);
    assertThat(group.state()).isEqualTo(READY);
    keepsItOpen.success();
  }

  @Test
  void aNewChildThatFailsIsReportedAndTakesOverOnceReady() {
    switchTo("new");
    fail("new");

    picks().isRoundRobin("old");
    assertThat(counter("group.switches.failing")).isOne();
    assertThat(group.stats().reason()).contains("\"a\" cannot finish its switch", "refused");
    ready("new");
    picks().isRoundRobin("new");
    assertThat(group.stats().reason()).isEmpty();
  }

  @Test
  void anIdleNewChildIsAskedToConnect() {
    group.switchTo("a", lazy());

    assertThat(connector.connection("old").state()).isEqualTo(CONNECTING);
    picks().isRoundRobin("old");
  }

  @Test
  void aRestartBuildsOnlyTheNewestRecipe() {
    switchTo("new");
    group.stop();
    assertThat(open()).isEmpty();
    group.switchTo("a", plain());
    group.start();

    assertThat(open()).isEmpty();
    picks().isRoundRobin("new");
  }

  @Test
  void aSwitchGoesOnWhenItsChildIsAddedAgain() {
    switchTo("new");
    group.remove("a");
    ready("new");
    group.add("a", connected().name("new"));

    assertThat(open()).containsExactly("new");
    picks().isRoundRobin("new");
  }
}
