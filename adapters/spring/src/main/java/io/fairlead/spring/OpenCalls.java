package io.fairlead.spring;

import io.fairlead.Lease;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The lease of each of Spring's requests that is under way. Thread-safe.
 *
 * <p>Requests are told apart by identity, since two calls may be equal and a retry changes its
 * request's hash. They are held weakly, so that a caller who never reports the end of a call holds
 * its lease only until the request has been collected.
 */
final class OpenCalls {
  private final Map<Key, Lease<?>> leases = new ConcurrentHashMap<>();
  private final ReferenceQueue<Object> forgotten = new ReferenceQueue<>();

  void put(Object request, Lease<?> lease) {
    release(leases.put(new Key(request, forgotten), lease));
  }

  @Nullable Lease<?> remove(Object request) {
    return leases.remove(new Key(request, null));
  }

  void cancel(Object request) {
    release(remove(request));
  }

  void cancelForgotten() {
    for (Reference<?> key = forgotten.poll(); key != null; key = forgotten.poll()) {
      release(leases.remove(key));
    }
  }

  private static void release(@Nullable Lease<?> lease) {
    if (lease != null) {
      lease.cancel();
    }
  }

  private static final class Key extends WeakReference<Object> {
    private final int hash;

    Key(Object request, @Nullable ReferenceQueue<Object> queue) {
      super(request, queue);
      hash = System.identityHashCode(request);
    }

    @Override
    public boolean equals(@Nullable Object other) {
      Object request = get();
      return other == this
          || (other instanceof Key that && request != null && that.refersTo(request));
    }

    @Override
    public int hashCode() {
      return hash;
    }
  }
}
