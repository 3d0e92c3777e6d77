package io.fairlead.kubernetes;

import static io.fairlead.kubernetes.Slices.DRAINING;
import static io.fairlead.kubernetes.Slices.READY;
import static io.fairlead.kubernetes.Slices.pod;
import static io.fairlead.kubernetes.Slices.slice;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.AnnotatedMethod;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import io.fabric8.kubernetes.api.model.FieldsV1;
import io.fabric8.kubernetes.api.model.ListOptions;
import io.fabric8.kubernetes.api.model.Status;
import io.fabric8.kubernetes.api.model.WatchEvent;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSliceList;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/**
 * Checks both ends against fabric8's classes, which are generated from Kubernetes' OpenAPI files.
 */
@Tag("slow")
class ApiReferenceTest extends WatchFixture {
  /** The classes keep unknown fields in a map. With that turned off, one is an error. */
  private static final ObjectMapper STRICT =
      new ObjectMapper()
          .setAnnotationIntrospector(
              new JacksonAnnotationIntrospector() {
                private static final long serialVersionUID = 1L;

                @Override
                public Boolean hasAnySetter(Annotated member) {
                  return member instanceof AnnotatedMethod method
                      && method.getDeclaringClass() == FieldsV1.class
                      && Boolean.TRUE.equals(super.hasAnySetter(member));
                }
              });

  @Test
  void theScriptedServerAndTheSourceSpeakTheRealApi() throws IOException {
    IntStream.range(0, 25)
        .forEach(i -> api.put(slice("s" + i, pod(i, READY), pod(100 + i, DRAINING))));
    discover();
    awaitWatch();
    api.bookmark();

    EndpointSliceList list = STRICT.readValue(api.page(null, 20), EndpointSliceList.class);
    assertThat(list.getMetadata().getContinue()).isNotEmpty();
    assertThat(list.getItems().get(0).getEndpoints().get(1).getConditions().getTerminating())
        .isTrue();
    for (String line : api.events()) {
      JsonNode event = STRICT.readTree(line);
      assertThat(
              STRICT
                  .treeToValue(event.get("object"), EndpointSlice.class)
                  .getMetadata()
                  .getResourceVersion())
          .isNotEmpty();
    }
    assertThat(
            STRICT
                .readValue(ScriptedApiServer.event("BOOKMARK", "null"), WatchEvent.class)
                .getType())
        .isEqualTo("BOOKMARK");
    assertThat(STRICT.readValue(ScriptedApiServer.status(410, "gone"), Status.class).getCode())
        .isEqualTo(410);

    assertThat(api.requests).hasSize(3);
    for (Map<String, String> request : api.requests) {
      var query = new HashMap<>(request);
      query.remove("Authorization");
      assertThat(STRICT.convertValue(query, ListOptions.class).getLabelSelector()).isNotEmpty();
    }
  }

  @Test
  void theCheckFindsAFieldThatTheApiLacks() {
    assertThatThrownBy(
            () -> STRICT.readValue(slice("a", pod(1, "\"redy\":true")), EndpointSlice.class))
        .hasMessageContaining("redy");
  }
}
