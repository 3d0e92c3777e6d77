package io.fairlead.redis;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.Endpoint;
import io.fairlead.testkit.FakeTime;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CodecTest {
  final Codec<Endpoint> endpoints = Codec.endpoints();
  final Codec<Endpoint> srs = Codec.srsServers(new FakeTime());

  @Test
  void endpointHasAFixedForm() {
    Endpoint server =
        Endpoint.of("https://[::1]:8443/v1").withId("a").withWeight(2).withMetadata("k", "\"\\\n");
    String text =
        "{\"id\":\"a\",\"address\":\"https://[::1]:8443/v1\",\"weight\":2,\"zone\":\"\",\"priority\":0,"
            + "\"draining\":false,\"metadata\":{\"k\":\"\\\"\\\\\\u000a\"}}";
    assertThat(endpoints.encode(server)).isEqualTo(text);
    assertThat(endpoints.decode(text)).isEqualTo(server);
  }

  @ParameterizedTest
  @ValueSource(strings = {"%2525", "%25251", "%2525a", "%252525", "%25eth0", "%7"})
  void zoneSurvives(String zone) {
    Endpoint server = Endpoint.of("http://[fe80::1" + zone + "]:80/%25");
    assertThat(endpoints.decode(endpoints.encode(server))).isEqualTo(server);
    assertThat(endpoints.decode(endpoints.encode(server.withId("a"))))
        .isEqualTo(server.withId("a"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"[fe80::1%25]:80", "[fe80::1%251]:80", "[fe80::1%eth0]:80"})
  void readsAZoneAsTheFirstReleaseWroteIt(String address) {
    String text = "{\"id\":\"" + address + "\",\"address\":\"http://" + address + "\"}";
    assertThat(endpoints.decode(text).address()).isEqualTo(address);
  }

  @Test
  void refusesAnAddressTooLongToReadBack() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> endpoints.encode(Endpoint.of("http://a/" + "é".repeat(200)).withId("a")))
        .withMessageContaining("1,000");
  }

  @Test
  void readsTheLooseJsonThatFormatOneAllows() {
    assertThat(
            endpoints.decode("{\"address\":\"h:1\",\"zone\":\"\t\",\"weight\":02,\"priority\":3.}"))
        .isEqualTo(Endpoint.of("h:1").withZone("\t").withWeight(2).withPriority(3));
  }

  @Test
  void readsWhatOtherWritersMayAdd() {
    assertThat(
            endpoints.decode(
                " {\"new\": [1.5e3, {}, null], \"zone\": \"\\/\\t\\u00E9\",\n\"id\": null, \"address\": \"h:1\"} "))
        .isEqualTo(Endpoint.of("h:1").withZone("/\té"));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "[]",
        "{}",
        "{\"address\":1}",
        "{\"address\":\"h:1\"}x",
        "{\"address\":\"h:1\",}",
        "{\"address\":\"h:1",
        "{\"address\":\"h:1\",\"weight\":-1}",
        "{\"address\":\"h:1\",\"weight\":1.5}",
        "{\"address\":\"\\q\"}"
      })
  void refusesWhatIsNoEndpoint(String text) {
    assertThatIllegalArgumentException().isThrownBy(() -> endpoints.decode(text));
  }

  @Test
  void refusesDeepNesting() {
    assertThatIllegalArgumentException()
        .isThrownBy(() -> endpoints.decode("{\"a\":" + "[".repeat(100_000)))
        .withMessageContaining("32 levels");
  }

  @Test
  void srsServerTakesItsFirstPortInAnySpelling() {
    assertThat(
            srs.decode("{\"ip\":\"::1\",\"pid\":\"7\",\"api\":[\"tcp://:1985\"],\"srt\":[\"1\"]}")
                .address())
        .isEqualTo("[::1]:1985");
  }

  @Test
  void refusesAnSrsServerThatCouldNotBeReadBack() {
    Endpoint server = Endpoint.of("h:1");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> srs.encode(server))
        .withMessageContaining("server_id-service_id-pid");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> srs.encode(server.withId("--")))
        .withMessageContaining("port");
  }

  @Test
  void srsServerKeepsWhatRoutingNeeds() {
    Endpoint server =
        StoredFormatTest.ORIGIN.withWeight(0).withZone("z").withPriority(2).withDraining(true);
    assertThat(srs.decode(srs.encode(server))).isEqualTo(server);
  }
}
