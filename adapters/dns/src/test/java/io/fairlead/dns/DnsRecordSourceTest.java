package io.fairlead.dns;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.fairlead.Endpoint;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.xbill.DNS.Name;
import org.xbill.DNS.Rcode;

class DnsRecordSourceTest extends DnsFixture {
  private final ScriptedNameServer dns = new ScriptedNameServer();

  @AfterEach
  void stop() {
    dns.close();
  }

  private void discover(DnsRecordSource.Builder builder) {
    balancer.discover(builder.nameServers(dns.address()).timeout(PATIENT).build());
  }

  @Test
  void addressesKeepTheTargetsPortSchemeAndPath() {
    dns.serve("api 60 A 127.0.0.1", "api 60 AAAA ::1");
    discover(DnsRecordSource.addresses("https://API.test/v1"));

    assertThat(servers()).containsExactly("127.0.0.1:443/v1 0 1", "[::1]:443/v1 0 1");
    assertThat(balancer.find("127.0.0.1:443/v1"))
        .isEqualTo(Endpoint.of("https://127.0.0.1/v1").withMetadata("dns.name", "api.test"));
  }

  @Test
  void anAddressNeedsNoLookUp() {
    discover(DnsRecordSource.addresses("[::1]:80").scheme("https"));

    assertThat(balancer.pick()).isEqualTo(Endpoint.of("https://[::1]:80"));
    assertThat(dns.questions).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({
    "20, 60, 60, 20",
    "60, 7, 60, 7",
    "60, 60, 9, 9",
    "0, 0, 0, 1",
    "86400, 86400, 86400, 300"
  })
  void theShortestTtlOnTheWaySetsTheNextLookUp(int srv, int alias, int address, int expected) {
    String[] records = {
      "s " + srv + " SRV 0 1 80 Alias",
      "alias " + alias + " CNAME a",
      "a " + address + " A 127.0.0.1"
    };
    dns.serve(records);
    discover(DnsRecordSource.srv("s.test"));
    assertThat(balancer.pick().metadata()).containsEntry("dns.name", "alias.test");
    records[2] = "a 60 A 127.0.0.2";
    dns.serve(records);

    pass(expected - 1);
    assertThat(servers()).containsExactly("127.0.0.1:80 0 1");
    pass(1);
    assertThat(servers()).containsExactly("127.0.0.2:80 0 1");
  }

  @Test
  void prioritiesAndWeightsCarryOverAndZeroGetsALittle() {
    dns.serve(
        "s 5 SRV 10 60 1 a",
        "s 5 SRV 10 40 2 a",
        "s 5 SRV 10 0 3 a",
        "s 5 SRV 20 0 4 a",
        "s 5 SRV 20 2 5 a",
        "s 5 SRV 20 1 6 a",
        "s 5 SRV 30 0 7 a",
        "s 5 SRV 30 0 8 a",
        "s 5 SRV 40 9 1 a",
        "s 5 SRV 0 1 9 gone",
        "s 5 SRV 0 0 0 .",
        "a 5 A 127.0.0.1");
    discover(DnsRecordSource.srv("s.test"));

    assertThat(servers().stream().map(server -> server.replace("127.0.0.1:", "")))
        .containsExactly(
            "1 10 60", "2 10 40", "3 10 1", "4 20 1", "5 20 68", "6 20 34", "7 30 1", "8 30 1");
    assertThat(error()).isEmpty();
    assertThat(dns.questions).containsOnlyOnce("a.test. A");
  }

  @Test
  void failuresAndEmptyAnswersKeepTheLastList() {
    dns.serve("s 1 SRV 0 1 80 a", "a 1 A 127.0.0.1");
    discover(DnsRecordSource.srv("s.test"));

    dns.failures.put("s.test. SRV", Rcode.SERVFAIL);
    assertKeptWithError("SRV records of s.test.: " + dns.address() + " answered SERVFAIL");
    dns.failures.clear();
    dns.serve();
    assertKeptWithError("s.test does not exist (NXDOMAIN)");
    dns.serve("s 1 A 127.0.0.1");
    assertKeptWithError("s.test has no SRV record");
    dns.serve("s 1 SRV 0 0 0 .");
    assertKeptWithError("leads to an address");
    dns.serve("s 1 CNAME t", "t 1 CNAME s");
    assertKeptWithError("more than 8 aliases");

    dns.serve("s 1 SRV 0 1 80 a", "a 1 A 127.0.0.2");
    pass(10);
    assertThat(servers()).containsExactly("127.0.0.2:80 0 1");
    assertThat(error()).isEmpty();
  }

  private void assertKeptWithError(String words) {
    pass(10);
    assertThat(error()).contains(words);
    assertThat(servers()).containsExactly("127.0.0.1:80 0 1");
  }

  @Test
  void aTargetThatFailsKeepsItsAddressesWhileTheOthersChange() {
    dns.serve("s 60 SRV 0 1 1 a", "s 60 SRV 0 1 2 b", "a 60 A 127.0.0.1", "b 60 A 127.0.0.1");
    dns.failures.put("b.test. AAAA", Rcode.REFUSED);
    discover(DnsRecordSource.srv("s.test"));
    assertThat(error()).isEmpty();

    dns.failures.put("a.test. A", Rcode.SERVFAIL);
    dns.serve("s 60 SRV 0 1 1 a", "s 60 SRV 0 1 2 b", "a 60 A 127.0.0.2", "b 60 A 127.0.0.2");
    pass(120);
    assertThat(servers()).containsExactly("127.0.0.1:1 0 1", "127.0.0.2:2 0 1");
    assertThat(error()).contains("a.test.", "SERVFAIL");

    dns.failures.clear();
    pass(5);
    assertThat(servers()).containsExactly("127.0.0.2:1 0 1", "127.0.0.2:2 0 1");
    assertThat(error()).isEmpty();
  }

  @Test
  void aServerThatFailsIsPassedOverForTheRestOfALookUp() {
    try (var broken = new ScriptedNameServer()) {
      broken.failures.put("s.test. SRV", Rcode.SERVFAIL);
      dns.serve("s 5 SRV 0 1 80 a", "a 5 A 127.0.0.1");
      balancer.discover(
          DnsRecordSource.srv("s.test")
              .nameServers(broken.address(), dns.address())
              .timeout(PATIENT)
              .build());

      assertThat(servers()).containsExactly("127.0.0.1:80 0 1");
      assertThat(broken.questions).hasSize(1);
    }
  }

  @Test
  void searchDomainsAreTriedInOrderButNotPastAFailure() throws IOException {
    var settings =
        new DnsSettings(
            Endpoint.of("api.shop:80"), false, "", List.of(), false, PATIENT, PATIENT, PATIENT);
    List<Name> domains =
        List.of(
            Name.fromString("one.test."), Name.fromString("two.test."), Name.fromString("test."));
    var finder =
        new ServerFinder(
            settings,
            () -> new NameServers(List.of(dns.socketAddress()), domains, 5, settings),
            time);
    dns.serve("api.shop.two 5 A 127.0.0.2", "api.shop 5 A 127.0.0.3");
    assertThat(finder.find().servers()).extracting(Endpoint::id).containsExactly("127.0.0.2:80");

    dns.failures.put("api.shop.one.test. A", Rcode.SERVFAIL);
    assertThatThrownBy(finder::find).hasMessageContaining("SERVFAIL");

    var fewDots = new NameServers(List.of(), domains.subList(2, 3), 1, settings);
    assertThat(fewDots.candidates("a.b")).map(Name::toString).containsExactly("a.b.", "a.b.test.");
    assertThat(fewDots.candidates("a")).map(Name::toString).containsExactly("a.test.", "a.");
    assertThat(fewDots.candidates("a.")).map(Name::toString).containsExactly("a.");
  }

  @Test
  void theBuilderHasValueEqualityAndRefusesBadValuesAtOnce() {
    assertThat(DnsRecordSource.srv("Web.service.consul").build())
        .isEqualTo(DnsRecordSource.srv("web.service.consul").tcp(true).build())
        .isNotEqualTo(DnsRecordSource.srv("web.service.consul").tcp(false).build());
    assertThatIllegalArgumentException()
        .isThrownBy(() -> DnsRecordSource.srv("s.test:80"))
        .withMessageContaining("no scheme or port");
    assertThatIllegalArgumentException().isThrownBy(() -> DnsRecordSource.srv("s..test"));
    assertThatIllegalArgumentException().isThrownBy(() -> DnsRecordSource.srv("s").nameServers());
    assertThatIllegalArgumentException()
        .isThrownBy(
            () ->
                DnsRecordSource.srv("s")
                    .minInterval(ofSeconds(9))
                    .maxInterval(ofSeconds(8))
                    .build());
  }
}
