package io.fairlead.picker;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Balancer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ConfigTest {
  private final Config config =
      Config.of(Map.of("first_name", 1, "other", -2), PolicyRegistry.ofDefaults());

  @Test
  void ifPresentSetsOnlyWhatIsThereAndPlacesTheSettersError() {
    var seen = new ArrayList<Integer>();
    config.get("missing").ifPresent(Config::asInt, seen::add);
    config.get("firstName").ifPresent(Config::asInt, seen::add);

    assertThat(seen).containsExactly(1);
    assertThatThrownBy(
            () ->
                config
                    .get("other")
                    .ifPresent(Config::asInt, Balancer.builder(Policies.random())::maxInFlight))
        .isInstanceOf(ConfigException.class)
        .hasMessageStartingWith("other: maxInFlight must be");
  }

  @Test
  void warningsNameTheNearestFieldAndIncludeAReadersOwn() {
    config.get("frist_name");
    config.get("other").warn("it is odd");
    config.get("other").warn("it is odd");

    assertThat(config.warnings())
        .extracting(Throwable::getMessage)
        .containsExactly(
            "first_name: this field is unknown here, and is ignored; did you mean \"frist_name\"?",
            "other: it is odd");
    assertThat(config.get("other").warnings())
        .extracting(it -> it.path())
        .containsExactly(List.of("other"));
    assertThat(config.unknownFields()).containsExactly("first_name");
  }

  @Test
  void aMissingFieldPointsToTheKeyThatMayBeMeant() {
    assertThatThrownBy(() -> config.get("others").asInt())
        .hasMessageEndingWith("it is missing; is \"other\" misspelt?");
  }

  @Test
  void oneOfGivesThePresentFieldOrTheFirst() {
    Config missing = config.get("missing");
    Config present = config.get("firstName");

    assertThat(Config.oneOf(missing, config.get("absent"))).isSameAs(missing);
    assertThat(Config.oneOf(missing, present)).isSameAs(present);
    assertThat(Config.oneOf(present, missing)).isSameAs(present);
    assertThatThrownBy(() -> Config.oneOf(missing, present, config.get("other")))
        .hasMessage("other: cannot stand beside first_name");
  }
}
