package io.fairlead.json;

import io.fairlead.picker.PolicyRegistry;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads configs without starting a router, so that no probe or source runs. */
final class Plans {
  static final ConfigExtensions DEFAULTS =
      new ConfigExtensions(
          PolicyRegistry.ofDefaults(),
          new SourceReader(),
          Map.of(),
          List.of(),
          Optional.empty(),
          false);

  private Plans() {}

  static RouterPlanReader.Result read(String text) {
    return RouterPlanReader.read(ConfigText.of(text), DEFAULTS);
  }

  static RouterPlan.Leaf lone(String text) {
    return (RouterPlan.Leaf) read(text).root().children().get("default");
  }

  static List<String> warnings(String text) {
    return read(text).warnings().messages();
  }
}
