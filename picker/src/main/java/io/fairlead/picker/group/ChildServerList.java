package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Pool;
import io.fairlead.Server;
import io.fairlead.ServerSource;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A child's latest list and error, and the source that they may come from. Used in the queue. */
final class ChildServerList {
  private final GroupControl control;
  private final Runnable onChange;

  private volatile Set<String> ids = Set.of();
  private @Nullable List<Server> servers;
  private @Nullable Throwable error;
  private @Nullable ServerSource<? extends Server> source;
  private ServerSource.@Nullable Subscription subscription;
  private @Nullable Object currentSink;

  ChildServerList(GroupControl control, Runnable onChange) {
    this.control = control;
    this.onChange = onChange;
  }

  /** Copies {@code servers}, and refuses them now if the child would refuse them later. */
  static List<Server> checked(Collection<? extends Server> servers) {
    List<Server> copy = new ArrayList<>(requireNonNull(servers, "servers"));
    Pool.of(copy);
    return copy;
  }

  void update(List<Server> newServers) {
    remember(newServers);
    onChange.run();
  }

  void remember(List<Server> newServers) {
    ids = newServers.stream().map(Server::id).collect(Collectors.toSet());
    servers = newServers;
    error = null;
  }

  /** Returns whether the latest list has the server {@code id}. Any thread may ask. */
  boolean lists(String id) {
    return ids.contains(id);
  }

  /** Any thread may ask. */
  int size() {
    return ids.size();
  }

  /** Returns whether neither a list nor an error has come yet. */
  boolean isSilent() {
    return servers == null && error == null;
  }

  void reportError(Throwable newError) {
    error = newError;
    onChange.run();
  }

  /** Brings {@code balancer} up to date. A list that it already has changes nothing. */
  void giveTo(Balancer<Server> balancer) {
    try {
      if (servers != null) {
        balancer.update(servers);
      }
      if (error != null) {
        balancer.reportError(error);
      }
    } catch (IllegalArgumentException e) {
      ids = Set.of();
      balancer.reportError(e); // a mutable server has gone bad since it was checked
    }
  }

  void setSource(@Nullable ServerSource<? extends Server> newSource) {
    unsubscribe();
    source = newSource;
  }

  void subscribe() {
    if (source != null) {
      subscribeTo(source);
    }
  }

  private <S extends Server> void subscribeTo(ServerSource<S> from) {
    var sink = new Sink<S>();
    currentSink = sink;
    try {
      subscription = from.subscribe(sink, control.time());
    } catch (RuntimeException e) {
      sink.reportError(e);
    }
  }

  // The source's methods run as events of their own, in case they throw.

  void refresh() {
    if (subscription != null) {
      control.queue.execute(subscription::refresh);
    }
  }

  void unsubscribe() {
    currentSink = null;
    if (subscription != null) {
      control.queue.execute(subscription::close);
      subscription = null;
    }
  }

  private final class Sink<S extends Server> implements ServerSource.Sink<S> {
    @Override
    public void update(Collection<? extends S> found) {
      try {
        List<Server> copy = checked(found);
        submit(() -> ChildServerList.this.update(copy), copy.size());
      } catch (RuntimeException e) {
        reportError(e);
      }
    }

    @Override
    public void reportError(Throwable cause) {
      requireNonNull(cause, "error");
      submit(() -> ChildServerList.this.reportError(cause), 0);
    }

    @Override
    public void afterUpdates(Runnable task) {
      requireNonNull(task, "task");
      control.queue.afterConsequences(onChange, task);
    }

    private void submit(Runnable event, int servers) {
      Runnable ifCurrent =
          () -> {
            if (equals(currentSink)) {
              event.run();
            }
          };
      if (Math.max(servers, size()) > GroupControl.FEW) {
        control.queue.executeCostly(ifCurrent);
      } else {
        control.queue.execute(ifCurrent);
      }
    }
  }
}
