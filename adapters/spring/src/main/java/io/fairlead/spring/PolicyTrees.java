package io.fairlead.spring;

import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName;
import org.springframework.boot.context.properties.source.ConfigurationPropertyName.Form;
import org.springframework.boot.context.properties.source.ConfigurationPropertySources;
import org.springframework.boot.context.properties.source.IterableConfigurationPropertySource;
import org.springframework.core.env.ConfigurableEnvironment;

/**
 * Rebuilds a policy's tree from Spring's flat properties.
 *
 * <p>Spring's binder will not do: it turns lists into maps with index keys, and merges sources, so
 * that a profile which names another policy would give a map of two.
 */
final class PolicyTrees {
  private PolicyTrees() {}

  /** Returns the tree at {@code root} from the first source that has any of it, or null. */
  static @Nullable Object read(
      ConfigurableEnvironment environment, ConfigurationPropertyName root) {
    for (var source : ConfigurationPropertySources.get(environment)) {
      var leaves = new LinkedHashMap<ConfigurationPropertyName, Object>();
      Stream<ConfigurationPropertyName> below =
          source instanceof IterableConfigurationPropertySource names
              ? names.stream().filter(root::isAncestorOf)
              : Stream.empty();
      for (ConfigurationPropertyName name : Stream.concat(Stream.of(root), below).toList()) {
        var property = source.getConfigurationProperty(name);
        if (property != null) {
          Object value = property.getValue();
          leaves.put(
              name,
              value instanceof CharSequence text
                  ? environment.resolveRequiredPlaceholders(text.toString())
                  : value);
        }
      }
      if (!leaves.isEmpty()) {
        return node(leaves, root.getNumberOfElements());
      }
    }
    return null;
  }

  private static @Nullable Object node(Map<ConfigurationPropertyName, Object> leaves, int depth) {
    var children = new LinkedHashMap<String, Map<ConfigurationPropertyName, Object>>();
    boolean indexed = true;
    for (var leaf : leaves.entrySet()) {
      ConfigurationPropertyName name = leaf.getKey();
      if (name.getNumberOfElements() > depth) {
        indexed &= name.isNumericIndex(depth);
        children
            .computeIfAbsent(name.getElement(depth, Form.ORIGINAL), key -> new LinkedHashMap<>())
            .put(name, leaf.getValue());
      }
    }
    if (children.isEmpty()) {
      Object value = leaves.values().iterator().next();
      return value.equals("") ? null : value; // how Spring spells YAML's null
    }
    var fields = new LinkedHashMap<String, @Nullable Object>();
    children.forEach((key, below) -> fields.put(key, node(below, depth + 1)));
    List<String> indexes = IntStream.range(0, fields.size()).mapToObj(String::valueOf).toList();
    if (indexed && fields.keySet().containsAll(indexes)) {
      return indexes.stream().map(fields::get).toList();
    }
    String field = leaves.keySet().iterator().next().getElement(depth - 1, Form.UNIFORM);
    if (indexed && field.endsWith("policy")) {
      throw new IllegalArgumentException(
          "a list of policies has only the entries "
              + fields.keySet()
              + ". Spring Boot 3 drops \"name: {}\", so write the bare name");
    }
    return fields; // elsewhere, keys such as 1 and 2 are an object's
  }
}
