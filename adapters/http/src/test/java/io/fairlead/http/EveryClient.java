package io.fairlead.http;

import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.EnumSource;

/** A contract whose tests run on every {@link Client}. */
@ParameterizedClass
@EnumSource(Client.class)
abstract class EveryClient extends ClientFixture {
  @Parameter Client client;
  private Caller caller;

  /** Returns the test's client, which is made from the settings as they are at its first use. */
  final synchronized Caller caller() {
    if (caller == null) {
      caller = closing(client.open(this));
    }
    return caller;
  }
}
