package io.fairlead.grpc;

import static io.fairlead.grpc.TestResolver.json;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.grpc.EquivalentAddressGroup;
import io.grpc.HttpConnectProxiedSocketAddress;
import io.grpc.LoadBalancerProvider;
import io.grpc.LoadBalancerRegistry;
import io.grpc.NameResolver.ConfigOrError;
import io.grpc.Status;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ConfigTest {
  private final LoadBalancerProvider provider =
      LoadBalancerRegistry.getDefaultRegistry().getProvider("fairlead");

  @Test
  void theEmptyConfigIsAdaptiveWithDefaultEjection() {
    assertThat(parse("{}").policy()).isEqualTo(Policies.adaptive());
    assertThat(parse("{}").ejection()).containsExactly(Outliers.ofDefaults());
    assertThat(parse("{'outlierDetection':{},'sticky':false,'unknown':1}"))
        .isEqualTo(ChannelConfig.DEFAULTS);
  }

  @Test
  void ejectionUsesGrpcsNames() {
    String config =
        """
        {'outlierDetection': {
          'interval': '2s', 'baseEjectionTime': '3.5s', 'max_ejection_time': '40s',
          'maxEjectionPercent': '50', 'consecutiveFailures': 6,
          'successRateEjection':
            {'stdevFactor': 1500, 'enforcementPercentage': 100, 'minimumHosts': 7, 'requestVolume': 8},
          'failurePercentageEjection': {'threshold': 60, 'requestVolume': 9}}}
        """;

    assertThat(parse(config).ejection())
        .containsExactly(
            Outliers.builder()
                .interval(Duration.ofSeconds(2))
                .baseEjectionTime(Duration.ofMillis(3500))
                .maxEjectionTime(Duration.ofSeconds(40))
                .maxEjectionPercent(50)
                .consecutiveFailures(6)
                .successRateDeviations(1.5)
                .successRateMinServers(7)
                .successRateMinCalls(8)
                .failurePercent(60)
                .failureMinCalls(9)
                .build());
    assertThat(parse("{'outlierDetection':{'maxEjectionPercentage':30}}").ejection())
        .containsExactly(Outliers.builder().maxEjectionPercent(30).build());
  }

  @Test
  void theSpellingsOfTheJsonAdapterAreAccepted() {
    assertThat(
            parse("{'policy':'random','health':{'outlier_detection':{'consecutive_failures':2}}}"))
        .isEqualTo(parse("{'childPolicy':'random','outlierDetection':{'consecutiveFailures':2}}"))
        .isNotEqualTo(ChannelConfig.DEFAULTS);
  }

  @Test
  void zeroIsTheStrictestSettingAsInGrpc() {
    String rule = "{'stdevFactor':0,'minimumHosts':0,'requestVolume':0,'enforcementPercentage':1}";

    assertThat(parse("{'outlierDetection':{'successRateEjection':" + rule + "}}").ejection())
        .containsExactly(
            Outliers.builder()
                .successRateDeviations(0.001)
                .successRateMinServers(1)
                .successRateMinCalls(1)
                .build());
  }

  @Test
  void eachRuleCanBeTurnedOff() {
    String off = "{'enforcementPercentage':0}";

    assertThat(parse("{'outlierDetection':{'successRateEjection':" + off + "}}").ejection())
        .containsExactly(Outliers.builder().successRateDeviations(0).build());
    assertThat(parse("{'outlierDetection':{'failurePercentageEjection':" + off + "}}").ejection())
        .containsExactly(Outliers.builder().failurePercent(100).build());
    assertThat(parse("{'outlierDetection':false}").ejection()).isEmpty();
  }

  @Test
  void grpcsOwnOutlierDetectionMeansWhatItDoesThere() {
    ChannelConfig config =
        parse(
            "{'childPolicy':[{'outlier_detection_experimental':{'successRateEjection':{},'childPolicy':[{'round_robin':{}}]}}]}");

    assertThat(config.policy()).isEqualTo(Policies.roundRobin());
    assertThat(config.ejection())
        .containsExactly(
            Outliers.builder()
                .consecutiveFailures(0)
                .failurePercent(100)
                .maxEjectionPercent(10)
                .build());
    assertThat(config.statuses().failures())
        .contains(Status.Code.NOT_FOUND, Status.Code.RESOURCE_EXHAUSTED);
  }

  @Test
  void theKeyHeaderOutranksThatOfARing() {
    String ring = "'childPolicy':{'ring_hash':{'requestHashHeader':'%s'}}";

    assertThat(parse("{'keyHeader':'own'," + ring.formatted("ring") + "}").keyHeader().name())
        .isEqualTo("own");
    assertThat(parse("{" + ring.formatted("") + "}").keyHeader()).isNull();
  }

  @Test
  void theAdaptiveLimitMayHaveATarget() {
    assertThat(parse("{'adaptiveLimit':true}"))
        .isEqualTo(parse("{'adaptiveLimit':{}}"))
        .isNotEqualTo(ChannelConfig.DEFAULTS);
    assertThat(parse("{'adaptiveLimit':{'targetLatency':'0.3s'}}").limitTarget()).hasMillis(300);
  }

  @Test
  void equalTextGivesAnEqualConfig() {
    String config =
        "{'childPolicy':[{'ring_hash':{}}],'keyHeader':'k','sticky':{'maxKeys':5},'attributeHeaders':['v']}";

    assertThat(parse(config))
        .isEqualTo(parse(config))
        .isNotEqualTo(parse(config.replace('5', '6')));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '`',
      textBlock =
          """
      {'childPolicy':[{'nope':{}}]} | childPolicy: no known policy
      {'keyHeader':'a b'} | keyHeader: expected a header name
      {'keyHeader':'key-BIN'} | does not end in -bin
      {'attributeHeaders':['ok','']} | attributeHeaders[1]: expected a header name
      {'childPolicy':{'ring_hash':{'requestHashHeader':'k-bin'}}} | ring_hash.requestHashHeader: expected a header name
      {'adaptiveLimit':{'targetLatency':'0s'}} | adaptiveLimit.targetLatency: it must be above zero
      {'sticky':true} | keyHeader: sticky needs
      {'keyHeader':'k','sticky':{'maxKeys':0}} | sticky: maxKeys must be
      {'failureStatusCodes':['OK']} | failureStatusCodes[0]: expected one of [UNKNOWN
      {'initialConnectWait':5} | initialConnectWait: expected a duration
      {'outlierDetection':'often'} | outlierDetection: expected true or false
      {'outlierDetection':{'interval':'0s'}} | outlierDetection.interval: interval must be above zero
      {'outlierDetection':{'successRateEjection':{'stdevFactor':-1}}} | from 0 to 100000, but was -1
      {'outlierDetection':{'successRateEjection':{'enforcementPercentage':101}}} | from 0 to 100, but
          {'policy':'random','childPolicy':'random'} | policy: cannot stand beside childPolicy
          {'health':{'panicThreshold':101}} | health.panicThreshold: it must be from 0 to 100
          {'health':{'panicThreshold':0,'failClosed':true}} | cannot be combined
      """)
  void aBadConfigIsReturnedAsAnErrorThatNamesTheField(String config, String message) {
    Status error = provider.parseLoadBalancingPolicyConfig(json(config)).getError();

    assertThat(error.getCode()).isEqualTo(Status.Code.UNAVAILABLE);
    assertThat(error.getDescription()).contains(message);
  }

  @Test
  void aBuiltProviderOutranksTheOneThatGrpcFinds() {
    var registry = new LoadBalancerRegistry();
    LoadBalancerProvider built = FairleadLoadBalancerProvider.builder().build();
    registry.register(provider);
    registry.register(built);

    assertThat(registry.getProvider("fairlead")).isSameAs(built);
  }

  @Test
  void aBuiltProviderMayHaveItsOwnName() {
    assertThat(FairleadLoadBalancerProvider.builder().name("mine").build().getPolicyName())
        .isEqualTo("mine");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> FairleadLoadBalancerProvider.builder().name(" "));
  }

  @Test
  void oneServerHasOneAddressHoweverItIsSpelt() throws Exception {
    var v6 = new InetSocketAddress(InetAddress.getAllByName("::1")[0], 80);
    var v4 =
        new InetSocketAddress(InetAddress.getByAddress("alias", new byte[] {127, 0, 0, 1}), 80);
    var named = InetSocketAddress.createUnresolved("My_Host.invalid", 80);

    assertThat(addressOf(v6, v4)).isEqualTo(addressOf(v4, v6)).isEqualTo("127.0.0.1:80,[::1]:80");
    assertThat(addressOf(InetSocketAddress.createUnresolved("::1", 80))).isEqualTo("[::1]:80");
    assertThat(
            addressOf(
                HttpConnectProxiedSocketAddress.newBuilder()
                    .setProxyAddress(v4)
                    .setTargetAddress(named)
                    .build()))
        .isEqualTo("my_host.invalid:80");
  }

  private static String addressOf(SocketAddress... addresses) {
    return SubchannelServer.addressOf(new EquivalentAddressGroup(List.of(addresses)));
  }

  private ChannelConfig parse(String config) {
    ConfigOrError parsed = provider.parseLoadBalancingPolicyConfig(json(config));
    assertThat(parsed.getError()).isNull();
    return (ChannelConfig) parsed.getConfig();
  }
}
