package io.fairlead.spring;

import java.time.Duration;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.cloud.client.ServiceInstance;

/** A list from Spring's supplier, indexed by id. Thread-safe. */
final class InstanceList {
  /** Any thread may make a pass over a list of up to this size. */
  static final int SMALL = 32;

  static final InstanceList NONE = new InstanceList(List.of(), Map.of());

  private static final long RECHECK_NANOS = Duration.ofSeconds(1).toNanos();

  /** The valid entries. Of those with one id, as a weighted supplier gives, the first wins. */
  final Map<String, ServiceInstance> byId = new LinkedHashMap<>();

  /** What is wrong with the first invalid entry, if there is one. */
  final @Nullable IllegalArgumentException error;

  private final List<ServiceInstance> entries;
  private final IdentityHashMap<ServiceInstance, String> ids = new IdentityHashMap<>();
  private volatile List<ServiceInstance> source;
  private volatile long checkedAt = System.nanoTime();

  private InstanceList(List<ServiceInstance> instances, Map<ServiceInstance, String> knownIds) {
    source = instances;
    entries = new ArrayList<>(instances);
    IllegalArgumentException first = null;
    for (int i = 0; i < entries.size(); i++) {
      ServiceInstance instance = entries.get(i);
      try {
        String known = instance == null ? null : knownIds.get(instance);
        String id = known == null ? Instances.idOf(instance) : known;
        ids.put(instance, id);
        byId.putIfAbsent(id, instance);
      } catch (IllegalArgumentException e) {
        if (first == null) {
          first =
              new IllegalArgumentException("Instance " + i + " is invalid: " + e.getMessage(), e);
        }
      }
    }
    error = first;
  }

  /** Returns {@code instances} indexed, which is this list if it {@link #isOf} them. */
  InstanceList orIndex(List<ServiceInstance> instances) {
    return isOf(instances) ? this : new InstanceList(instances, ids);
  }

  /**
   * Returns whether {@code instances} are the very objects that this was made from. Spring's cache
   * gives the same list each time, so a large one is compared only once a second, in case its
   * supplier has changed it in place.
   */
  @SuppressWarnings("ReferenceEquality") // some instances are equal whatever their metadata
  boolean isOf(List<ServiceInstance> instances) {
    if (instances.size() != entries.size()) {
      return false;
    }
    boolean large = entries.size() > SMALL;
    if (large && instances == source && System.nanoTime() - checkedAt < RECHECK_NANOS) {
      return true;
    }
    Iterator<ServiceInstance> others = instances.iterator();
    for (ServiceInstance entry : entries) {
      if (!others.hasNext() || others.next() != entry) {
        return false;
      }
    }
    if (large) {
      source = instances;
      checkedAt = System.nanoTime();
    }
    return true;
  }
}
