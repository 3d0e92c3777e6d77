package io.fairlead.spring;

import io.fairlead.Balancer;
import io.fairlead.Policy;
import io.fairlead.health.Outliers;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.spring.ServiceProperties.OutlierProperties;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.springframework.boot.context.properties.bind.BindContext;
import org.springframework.boot.context.properties.bind.BindHandler;
import org.springframework.boot.context.properties.bind.Bindable;
import org.springframework.boot.context.properties.bind.Binder;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.boot.context.properties.source.UnboundElementsSourceFilter;
import org.springframework.core.env.ConfigurableEnvironment;

/** The recipe for each service. All are read at startup, so that a mistake stops it. */
final class ServiceRecipes {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);
  private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("fairlead");
  private static final ConfigurationPropertyName DEFAULTS = ROOT.append("defaults");
  private static final ConfigurationPropertyName SERVICES = ROOT.append("services");
  private static final Pattern IGNORED_IN_NAMES = Pattern.compile("[^a-z0-9]");

  private final ConfigurableEnvironment environment;
  private final PolicyRegistry registry;
  private final Set<ConfigurationPropertyName> known = new HashSet<>();
  private final Map<String, Recipe> recipes = new HashMap<>();
  private final Recipe defaults;

  /** A service's settings. Copy the builder before changing it. */
  record Recipe(Balancer.Builder builder, String keyHeader) {}

  private record Layer(
      ConfigurationPropertyName name, @Nullable Policy policy, ServiceProperties properties) {}

  ServiceRecipes(ConfigurableEnvironment environment, PolicyRegistry registry) {
    this.environment = environment;
    this.registry = registry;
    known.add(ROOT.append("enabled"));
    Layer base = read(DEFAULTS);
    defaults = combine(base);
    names(source -> true)
        .filter(SERVICES::isAncestorOf)
        .map(name -> name.chop(SERVICES.getNumberOfElements() + 1))
        .distinct()
        .forEach(
            name ->
                recipes.put(
                    canonical(name.getLastElement(ConfigurationPropertyName.Form.ORIGINAL)),
                    combine(base, read(name))));
    warnOfUnknownProperties();
  }

  Recipe recipeFor(String service) {
    return recipes.getOrDefault(canonical(service), defaults);
  }

  private Layer read(ConfigurationPropertyName name) {
    BindHandler noting =
        new BindHandler() {
          @Override
          public Object onSuccess(
              ConfigurationPropertyName bound,
              Bindable<?> target,
              BindContext context,
              Object result) {
            known.add(bound);
            return result;
          }
        };
    ServiceProperties properties =
        Binder.get(environment).bindOrCreate(name, Bindable.of(ServiceProperties.class), noting);
    ConfigurationPropertyName policy = name.append("policy");
    names(source -> true).filter(policy::isAncestorOf).forEach(known::add);
    try {
      Object tree = PolicyTrees.read(environment, policy);
      return new Layer(name, tree == null ? null : registry.parse(tree), properties);
    } catch (IllegalArgumentException e) {
      throw invalid(policy, e);
    }
  }

  /** Lets each layer override what it sets. */
  private static Recipe combine(Layer... layers) {
    Policy policy = Policies.adaptive();
    String keyHeader = "";
    boolean ejects = true;
    Outliers.Builder outliers = Outliers.builder();
    for (Layer layer : layers) {
      policy = Objects.requireNonNullElse(layer.policy, policy);
      keyHeader = Objects.requireNonNullElse(layer.properties.keyHeader(), keyHeader);
      OutlierProperties settings = layer.properties.outliers();
      if (settings != null) {
        ejects = Objects.requireNonNullElse(settings.enabled(), ejects);
        try {
          settings.applyTo(outliers);
        } catch (IllegalArgumentException e) {
          throw invalid(layer.name.append("outliers"), e);
        }
      }
    }
    Balancer.Builder builder = Balancer.builder(policy);
    return new Recipe(ejects ? builder.health(outliers.build()) : builder, keyHeader);
  }

  private void warnOfUnknownProperties() {
    // An environment variable can stand for several names, so it cannot be told to be unknown.
    List<String> unknown =
        names(new UnboundElementsSourceFilter()::apply)
            .filter(name -> ROOT.isAncestorOf(name) && !known.contains(name))
            .map(name -> Checks.printable(name.toString()))
            .toList();
    if (!unknown.isEmpty()) {
      logger.warn("Ignoring unknown properties: {}", unknown);
    }
  }

  private Stream<ConfigurationPropertyName> names(
      Predicate<IterableConfigurationPropertySource> filter) {
    return StreamSupport.stream(ConfigurationPropertySources.get(environment).spliterator(), false)
        .filter(IterableConfigurationPropertySource.class::isInstance)
        .map(IterableConfigurationPropertySource.class::cast)
        .filter(filter)
        .flatMap(IterableConfigurationPropertySource::stream);
  }

  private static IllegalArgumentException invalid(
      ConfigurationPropertyName name, IllegalArgumentException cause) {
    return new IllegalArgumentException(
        "Bad value under " + name + ": " + cause.getMessage(), cause);
  }

  private static String canonical(String service) {
    return IGNORED_IN_NAMES.matcher(service.toLowerCase(Locale.ROOT)).replaceAll("");
  }
}
