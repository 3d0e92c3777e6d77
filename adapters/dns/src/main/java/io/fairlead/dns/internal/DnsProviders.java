package io.fairlead.dns.internal;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.dns.DnsRecordSource;
import io.fairlead.picker.Config;
import io.fairlead.picker.SourceProvider;

/** The sources that a config file can name. Each is an object, or just its one required value. */
public final class DnsProviders {
  private DnsProviders() {}

  /** The source {@code dns_srv}. */
  public static final class Srv implements SourceProvider {
    @Override
    public String name() {
      return "dns_srv";
    }

    @Override
    public ServerSource<Endpoint> create(Config config) {
      if (!config.isObject()) {
        return DnsRecordSource.srv(config.asText()).build();
      }
      DnsRecordSource.Builder builder =
          config.get("name").map(name -> DnsRecordSource.srv(name.asText()));
      config.get("scheme").ifPresent(Config::asText, builder::scheme);
      return withSettings(config, builder);
    }
  }

  /** The source {@code dns_addresses}. */
  public static final class Addresses implements SourceProvider {
    @Override
    public String name() {
      return "dns_addresses";
    }

    @Override
    public ServerSource<Endpoint> create(Config config) {
      return config.isObject()
          ? withSettings(
              config, config.get("address").map(it -> DnsRecordSource.addresses(it.asText())))
          : DnsRecordSource.addresses(config.asText()).build();
    }
  }

  private static DnsRecordSource withSettings(Config config, DnsRecordSource.Builder builder) {
    config
        .get("name_servers")
        .ifPresent(
            list -> list.asList().stream().map(Config::asText).toArray(String[]::new),
            builder::nameServers);
    config.get("tcp").ifPresent(Config::asBoolean, builder::tcp);
    config.get("timeout").ifPresent(Config::asDuration, builder::timeout);
    config.get("min_interval").ifPresent(Config::asDuration, builder::minInterval);
    config.get("max_interval").ifPresent(Config::asDuration, builder::maxInterval);
    return builder.build();
  }
}
