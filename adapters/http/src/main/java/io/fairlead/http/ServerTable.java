package io.fairlead.http;

import io.fairlead.ConnectivityState;
import io.fairlead.Listener;
import io.fairlead.Router;
import io.fairlead.Server;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;

/**
 * A value for each server's address, which is dropped when the server leaves the router's list.
 *
 * <p>The table starts to listen to the router only when it gets a value. The listener refers to it
 * weakly and then removes itself, so a client that is thrown away leaves nothing in the router.
 */
final class ServerTable<V> {
  private final Map<String, V> values = new ConcurrentHashMap<>();
  private final AtomicBoolean listening = new AtomicBoolean();
  private final Router<?> router;

  ServerTable(Router<?> router) {
    this.router = router;
  }

  @Nullable V get(String address) {
    return values.get(address);
  }

  void put(Server server, V value) {
    if (listening.compareAndSet(false, true)) {
      router.addListener(new Remover(router, new WeakReference<>(this)));
    }
    values.put(server.address(), value);
    if (router.stateOf(server.id()) == ConnectivityState.SHUTDOWN) {
      remove(server); // it left before the listener could have found its value
    }
  }

  void remove(Server server) {
    values.remove(server.address());
  }

  private record Remover(Router<?> router, WeakReference<ServerTable<?>> table)
      implements Listener {
    @Override
    public void onServerRemoved(Server server) {
      ServerTable<?> live = table.get();
      if (live != null) {
        live.remove(server);
      }
    }

    @Override
    public void onCallStarted(Server server) {
      if (table.refersTo(null)) {
        router.removeListener(this);
      }
    }
  }
}
