package io.fairlead.picker;

import io.fairlead.Endpoint;
import io.fairlead.ServerSource;
import java.util.ServiceLoader;

/**
 * Makes a source of servers from configuration, so that a config file can name it in place of a
 * list. Providers are found through {@link ServiceLoader}. Implementations are thread-safe.
 */
public interface SourceProvider {

  /** Returns the source's name in configuration, such as {@code my_registry}. */
  String name();

  /**
   * Returns the source that {@code config} describes, and does no I/O: the config may yet be
   * refused. Equal configurations should give equal sources, which keep running when a changed
   * config is applied.
   *
   * @throws IllegalArgumentException if the configuration is bad
   */
  ServerSource<Endpoint> create(Config config);
}
