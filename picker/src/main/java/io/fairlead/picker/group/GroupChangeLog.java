package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.support.Checks;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Checks changes to a group on the caller's thread, and keeps them in order until the queue runs
 * them.
 *
 * <p>A change that a listener makes runs only after the listener has returned, which is too late to
 * throw for a bad id. So this class keeps its own record of which ids will exist. It checks a
 * change and appends it under one lock, so changes take effect in the order in which they were
 * checked. No user code runs under the lock.
 */
final class GroupChangeLog {
  private static final int MOST_CHILDREN = 10_000;
  private static final int LONGEST_ID = 1024;
  private static final int DEEPEST_NESTING = 32;
  private static final int MOST_IDS_SHOWN = 20;

  /** Taken before two change logs are locked together, so that no two groups adopt each other. */
  private static final Object ADOPTION = new Object();

  private final Map<String, ChildRecipe> recipes = new LinkedHashMap<>();
  private final Queue<Runnable> changes = new ArrayDeque<>();
  private final GroupControl control;
  private volatile @Nullable GroupChangeLog parent;
  private String idInParent = "";
  private int height = 1;
  private boolean started;
  private boolean closed;

  GroupChangeLog(GroupControl control) {
    this.control = control;
  }

  static String checkId(String id) {
    if (requireNonNull(id, "id").isBlank() || id.length() > LONGEST_ID) {
      throw new IllegalArgumentException(
          "A child's id must be 1 to 1,024 characters and not blank, but was " + Checks.quote(id));
    }
    return id;
  }

  /**
   * Accepts a recipe for {@code id}, which must be unused if {@code isNew}, and must exist
   * otherwise.
   */
  void define(String id, ChildRecipe recipe, boolean isNew, Runnable change) {
    synchronized (ADOPTION) {
      synchronized (this) {
        if (closed) {
          return;
        } else if (isNew) {
          requireRoomFor(id);
        } else {
          recipeOf(id);
        }
        if (recipe instanceof ChildRecipe.Nested nested
            && nested.group().control.changeLog.join(this, id)) {
          nested.group().addListener(new CallRelay(control));
        }
        recipes.put(id, recipe);
        changes.add(change);
      }
    }
  }

  synchronized void remove(String id, Runnable change) {
    acceptFor(id, change);
    recipes.remove(id);
  }

  synchronized void acceptFor(String id, Runnable change) {
    if (!closed) {
      recipeOf(id);
      changes.add(change);
    }
  }

  synchronized void acceptForBalancer(String id, Runnable change) {
    if (!closed && recipeOf(id) instanceof ChildRecipe.Nested) {
      throw new IllegalArgumentException(
          "The child " + Checks.quote(id) + " is a group; make the change on that group");
    }
    accept(change);
  }

  synchronized void accept(Runnable change) {
    if (!closed) {
      changes.add(change);
    }
  }

  synchronized void setStarted(boolean isStarted, Runnable change) {
    if (parent != null && !closed) {
      throw new IllegalStateException(
          "This group is the child "
              + Checks.quote(idInParent)
              + " of another, which starts and stops it");
    }
    started = isStarted;
    accept(change);
  }

  synchronized void close(Runnable change) {
    accept(change);
    closed = true;
    recipes.clear();
  }

  synchronized @Nullable Runnable nextChange() {
    return changes.poll();
  }

  synchronized List<String> ids() {
    return List.copyOf(recipes.keySet());
  }

  @Nullable GroupControl parent() {
    GroupChangeLog above = parent;
    return above == null ? null : above.control;
  }

  private void requireRoomFor(String id) {
    if (recipes.containsKey(checkId(id))) {
      throw new IllegalArgumentException(
          "The group already has a child "
              + Checks.quote(id)
              + "; remove it first, or use switchTo");
    } else if (recipes.size() == MOST_CHILDREN) {
      throw new IllegalArgumentException(
          "A group holds at most 10,000 children, so " + Checks.quote(id) + " cannot be added");
    }
  }

  private ChildRecipe recipeOf(String id) {
    ChildRecipe recipe = recipes.get(requireNonNull(id, "id"));
    if (recipe == null) {
      throw new IllegalArgumentException(
          "The group has no child %s; its %d child(ren) include %s"
              .formatted(
                  Checks.quote(id),
                  recipes.size(),
                  recipes.keySet().stream().limit(MOST_IDS_SHOWN).map(Checks::quote).toList()));
    }
    return recipe;
  }

  /**
   * Makes this the change log of the child {@code id} of {@code adopter}, for good. Returns whether
   * that is news.
   */
  private synchronized boolean join(GroupChangeLog adopter, String id) {
    refuseIf(closed, id, "it is closed");
    refuseIf(started, id, "it has been started; add it stopped, and its parent starts it");
    refuseIf(
        parent != null && !(adopter.equals(parent) && id.equals(idInParent)),
        id,
        "it is already the child " + Checks.quote(idInParent) + " of a group");
    var ancestors = new ArrayList<GroupChangeLog>();
    for (GroupChangeLog above = adopter; above != null; above = above.parent) {
      ancestors.add(above);
    }
    refuseIf(ancestors.contains(this), id, "it would contain itself");
    refuseIf(height + ancestors.size() > DEEPEST_NESTING, id, "groups nest at most 32 deep");
    int levels = height;
    for (GroupChangeLog above : ancestors) {
      above.height = Math.max(above.height, ++levels);
    }
    boolean first = parent == null;
    parent = adopter;
    idInParent = id;
    return first;
  }

  private static void refuseIf(boolean condition, String id, String why) {
    if (condition) {
      throw new IllegalArgumentException(
          "That group cannot be the child " + Checks.quote(id) + ": " + why);
    }
  }
}
