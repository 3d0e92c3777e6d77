package io.fairlead.spring;

import io.fairlead.Policy;
import io.fairlead.picker.Policies;
import io.fairlead.picker.PolicyRegistry;
import io.fairlead.support.Checks;
import java.lang.reflect.RecordComponent;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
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

/** The recipe for each service, all read at once so that any mistake is found. Immutable. */
final class ServiceRecipes {
  private static final Logger logger = LoggerFactory.getLogger(FairleadAutoConfiguration.class);
  private static final ConfigurationPropertyName ROOT = ConfigurationPropertyName.of("fairlead");
  private static final ConfigurationPropertyName DEFAULTS = ROOT.append("defaults");
  private static final ConfigurationPropertyName SERVICES = ROOT.append("services");
  private static final List<String> GLOBALS =
      List.of("enabled", "metrics.enabled", "metrics.per-server");
  private static final Pattern IGNORED_IN_NAMES = Pattern.compile("[^a-z0-9]");

  private final ConfigurableEnvironment environment;
  private final PolicyRegistry registry;
  private final Set<ConfigurationPropertyName> known = new HashSet<>();
  private final Map<String, ServiceRecipe> recipes = new HashMap<>();
  private final Map<String, String> namesAsWritten = new TreeMap<>();
  private final ServiceRecipe defaults;

  ServiceRecipes(ConfigurableEnvironment environment, PolicyRegistry registry) {
    this.environment = environment;
    this.registry = registry;
    GLOBALS.forEach(name -> known.add(ROOT.append(name)));
    Policy defaultPolicy = policyAt(DEFAULTS, Policies.adaptive());
    defaults = ServiceRecipe.of(DEFAULTS.toString(), defaultPolicy, propertiesAt(DEFAULTS));
    names(source -> true)
        .filter(SERVICES::isAncestorOf)
        .map(name -> name.chop(SERVICES.getNumberOfElements() + 1))
        .distinct()
        .forEach(
            name -> {
              String service = name.getLastElement(ConfigurationPropertyName.Form.ORIGINAL);
              String earlier = namesAsWritten.put(canonical(service), service);
              if (earlier != null) {
                logger.warn(
                    "Under fairlead.services, {} and {} name the same service. Only the second's"
                        + " properties apply.",
                    Checks.quote(earlier),
                    Checks.quote(service));
              }
              recipes.put(
                  canonical(service),
                  ServiceRecipe.of(
                      name.toString(), policyAt(name, defaultPolicy), propertiesAt(name)));
            });
    warnOfUnknownProperties();
  }

  ServiceRecipe recipeFor(String service) {
    return recipes.getOrDefault(canonical(service), defaults);
  }

  /** Returns the services that have properties of their own. */
  List<String> configured() {
    return List.copyOf(namesAsWritten.values());
  }

  /** Returns whether the same services use Fairlead under {@code other}. */
  boolean enablesTheSameAs(ServiceRecipes other) {
    return defaults.enabled() == other.defaults.enabled()
        && Stream.concat(recipes.keySet().stream(), other.recipes.keySet().stream())
            .allMatch(
                service -> recipeFor(service).enabled() == other.recipeFor(service).enabled());
  }

  /** Binds the properties under {@code root}. Each that is missing takes that of the defaults. */
  private ServiceProperties propertiesAt(ConfigurationPropertyName root) {
    Binder binder = Binder.get(environment);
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
    Bindable<ServiceProperties> type = Bindable.of(ServiceProperties.class);
    return overlay(
        binder.bindOrCreate(root, type, noting), binder.bindOrCreate(DEFAULTS, type, noting));
  }

  /** Returns {@code own}, with each null in it or its nested records taken from {@code base}. */
  @SuppressWarnings("unchecked") // the result is of the class of own
  private static <R> R overlay(R own, R base) {
    RecordComponent[] components = own.getClass().getRecordComponents();
    var types = new Class<?>[components.length];
    var values = new @Nullable Object[components.length];
    try {
      for (int i = 0; i < components.length; i++) {
        Object value = components[i].getAccessor().invoke(own);
        Object inherited = components[i].getAccessor().invoke(base);
        types[i] = components[i].getType();
        values[i] =
            value == null
                ? inherited
                : value instanceof Record && inherited != null ? overlay(value, inherited) : value;
      }
      return (R) own.getClass().getDeclaredConstructor(types).newInstance(values);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }

  private Policy policyAt(ConfigurationPropertyName root, Policy inherited) {
    ConfigurationPropertyName policy = root.append("policy");
    names(source -> true).filter(policy::isAncestorOf).forEach(known::add);
    return ServiceRecipe.under(
        policy.toString(),
        () -> {
          Object tree = PolicyTrees.read(environment, policy);
          return tree == null ? inherited : registry.parse(tree);
        });
  }

  private void warnOfUnknownProperties() {
    // An environment variable can stand for several names, so it cannot be told to be unknown.
    List<String> unknown =
        names(new UnboundElementsSourceFilter()::apply)
            .filter(name -> ROOT.isAncestorOf(name) && !isKnown(name))
            .map(name -> Checks.printable(name.toString()))
            .toList();
    if (!unknown.isEmpty()) {
      logger.warn("Ignoring unknown properties: {}", unknown);
    }
  }

  /** The entries of a list that a higher source replaces are not bound, but are no mistake. */
  private boolean isKnown(ConfigurationPropertyName name) {
    return known.contains(name)
        || (name.isLastElementIndexed() && known.contains(name.getParent()));
  }

  private Stream<ConfigurationPropertyName> names(
      Predicate<IterableConfigurationPropertySource> filter) {
    return StreamSupport.stream(ConfigurationPropertySources.get(environment).spliterator(), false)
        .filter(IterableConfigurationPropertySource.class::isInstance)
        .map(IterableConfigurationPropertySource.class::cast)
        .filter(filter)
        .flatMap(IterableConfigurationPropertySource::stream);
  }

  /** Service ids are matched ignoring case and punctuation. */
  static String canonical(String service) {
    return IGNORED_IN_NAMES.matcher(service.toLowerCase(Locale.ROOT)).replaceAll("");
  }
}
