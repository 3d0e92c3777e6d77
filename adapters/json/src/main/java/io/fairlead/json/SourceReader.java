package io.fairlead.json;

import static java.util.Objects.requireNonNull;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import io.fairlead.Time;
import io.fairlead.health.DnsSource;
import io.fairlead.picker.Config;
import io.fairlead.picker.SourceProvider;
import io.fairlead.support.Checks;
import java.util.List;
import java.util.Map;
import java.util.ServiceLoader;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * Reads a balancer's {@code source}. Release 0.1.0 ignored a field of that name, and its configs
 * must still load, so a value that names no known source gets a warning and not an error.
 */
final class SourceReader {
  private final Map<String, SourceProvider> providers = new TreeMap<>();

  /** Finds the providers, which replace the built-in one if they have its name. */
  SourceReader() {
    providers.put("dns", new PlainDns());
    ServiceLoader.load(SourceProvider.class).forEach(it -> providers.put(it.name(), it));
  }

  /** Returns the source that {@code field} describes, or null if it describes none. */
  @Nullable ServerSource<Endpoint> read(Config field) {
    List<SourceProvider> named =
        providers.values().stream()
            .filter(it -> field.isObject() && field.get(it.name()).isPresent())
            .toList();
    if (named.isEmpty() && (!field.isObject() || field.asMap().isEmpty())) {
      field.warn(
          "this is ignored; expected an object whose one key is among " + providers.keySet());
      return null;
    } else if (named.isEmpty()) {
      String problem =
          "no source is given for %s; the known ones are %s. Others need their library, such as fairlead-kubernetes or fairlead-dns"
              .formatted(
                  Checks.quote(field.asMap().keySet().iterator().next()), providers.keySet());
      field.warn(problem);
      return new Unknown(problem);
    } else if (named.size() > 1) {
      throw field.get(named.get(1).name()).error("cannot stand beside " + named.get(0).name());
    }
    SourceProvider provider = named.get(0);
    return field
        .get(provider.name())
        .map(fields -> requireNonNull(provider.create(fields), "the provider returned null"));
  }

  /** Shows in stats and in refusals why the balancer gets no servers. */
  private record Unknown(String problem) implements ServerSource<Endpoint> {
    @Override
    public Subscription subscribe(Sink<Endpoint> sink, Time time) {
      sink.reportError(new IllegalArgumentException(problem));
      return () -> {};
    }
  }

  private static final class PlainDns implements SourceProvider {
    @Override
    public String name() {
      return "dns";
    }

    @Override
    public ServerSource<Endpoint> create(Config config) {
      Config address = config.isObject() ? config.get("address") : config;
      DnsSource.Builder builder = DnsSource.builder(address.map(it -> Endpoint.of(it.asText())));
      if (config.isObject()) {
        config.get("interval").ifPresent(Config::asDuration, builder::interval);
      }
      return builder.build();
    }
  }
}
