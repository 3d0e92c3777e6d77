package io.fairlead.picker.group;

import io.fairlead.Request;
import io.fairlead.support.Checks;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** See {@link Aggregators#byRoute}. */
record RouteAggregator(String attribute, @Nullable String defaultChild) implements Aggregator {

  @Override
  public Choice build(Children children, @Nullable Choice previous) {
    var routes = new HashMap<String, List<Child>>();
    for (Child child : children.all()) {
      child.use();
      routes.put(child.id(), List.of(child));
    }
    return new ByRoute(attribute, routes, routes.getOrDefault(defaultChild, List.of()));
  }

  private record ByRoute(String attribute, Map<String, List<Child>> routes, List<Child> otherwise)
      implements ExplainedChoice {
    private static final int MOST_ROUTES_SHOWN = 20;

    @Override
    public List<Child> candidates(Request request) {
      return routes.getOrDefault(request.attribute(attribute), otherwise);
    }

    @Override
    public boolean confines() {
      return true;
    }

    @Override
    public boolean allows(Request request, Child child) {
      return candidates(request).contains(child);
    }

    @Override
    public String whyNone(Request request) {
      // The value is left out because attributes may be secrets.
      return "the request's attribute %s %s; the %d route(s) include %s"
          .formatted(
              Checks.quote(attribute),
              request.attribute(attribute) == null ? "is missing" : "names no child",
              routes.size(),
              routes.keySet().stream()
                  .sorted()
                  .limit(MOST_ROUTES_SHOWN)
                  .map(Checks::quote)
                  .toList());
    }
  }
}
