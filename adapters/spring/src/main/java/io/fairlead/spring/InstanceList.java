package io.fairlead.spring;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.ServiceInstance;

/** A list from Spring's supplier, indexed by id. Immutable. */
final class InstanceList {
  static final InstanceList NONE = new InstanceList(List.of());

  /** The valid entries. Of those with one id, as a weighted supplier gives, the first wins. */
  final Map<String, ServiceInstance> byId = new LinkedHashMap<>();

  /** What is wrong with the first invalid entry, if there is one. */
  final @Nullable IllegalArgumentException error;

  private final List<ServiceInstance> entries;

  InstanceList(List<ServiceInstance> instances) {
    entries = new ArrayList<>(instances);
    IllegalArgumentException first = null;
    for (int i = 0; i < entries.size(); i++) {
      try {
        byId.putIfAbsent(InstanceServer.idOf(entries.get(i)), entries.get(i));
      } catch (IllegalArgumentException e) {
        if (first == null) {
          first =
              new IllegalArgumentException("Instance " + i + " is invalid: " + e.getMessage(), e);
        }
      }
    }
    error = first;
  }

  /** Returns whether {@code instances} are the very objects that this was made from. */
  @SuppressWarnings("ReferenceEquality") // some instances are equal whatever their metadata
  boolean isOf(List<ServiceInstance> instances) {
    Iterator<ServiceInstance> others = instances.iterator();
    for (ServiceInstance entry : entries) {
      if (!others.hasNext() || others.next() != entry) {
        return false;
      }
    }
    return !others.hasNext();
  }
}
