package io.fairlead.sticky;

import org.jspecify.annotations.Nullable;

/**
 * An immutable sorted map, of which each change copies one path; null is the empty tree. It is a
 * treap whose ranks come from a secret hash, so its depth is logarithmic whatever the keys.
 */
record KeyTree<V>(
    String key, int rank, V value, @Nullable KeyTree<V> left, @Nullable KeyTree<V> right) {

  static <V> @Nullable V get(@Nullable KeyTree<V> tree, String key) {
    while (tree != null) {
      int order = key.compareTo(tree.key);
      if (order == 0) {
        return tree.value;
      }
      tree = order < 0 ? tree.left : tree.right;
    }
    return null;
  }

  /** Returns the node with the least key above {@code key}, or null. */
  static <V> @Nullable KeyTree<V> after(@Nullable KeyTree<V> tree, String key) {
    KeyTree<V> least = null;
    while (tree != null) {
      if (key.compareTo(tree.key) < 0) {
        least = tree;
        tree = tree.left;
      } else {
        tree = tree.right;
      }
    }
    return least;
  }

  static <V> KeyTree<V> put(@Nullable KeyTree<V> tree, String key, int rank, V value) {
    if (tree == null) {
      return new KeyTree<>(key, rank, value, null, null);
    }
    int order = key.compareTo(tree.key);
    if (order == 0) {
      return new KeyTree<>(key, rank, value, tree.left, tree.right);
    } else if (order < 0) {
      KeyTree<V> child = put(tree.left, key, rank, value);
      return child.rank > tree.rank
          ? child.with(child.left, tree.with(child.right, tree.right))
          : tree.with(child, tree.right);
    }
    KeyTree<V> child = put(tree.right, key, rank, value);
    return child.rank > tree.rank
        ? child.with(tree.with(tree.left, child.left), child.right)
        : tree.with(tree.left, child);
  }

  static <V> @Nullable KeyTree<V> remove(@Nullable KeyTree<V> tree, String key) {
    if (tree == null) {
      return null;
    }
    int order = key.compareTo(tree.key);
    if (order == 0) {
      return join(tree.left, tree.right);
    }
    return order < 0
        ? tree.with(remove(tree.left, key), tree.right)
        : tree.with(tree.left, remove(tree.right, key));
  }

  private static <V> @Nullable KeyTree<V> join(
      @Nullable KeyTree<V> low, @Nullable KeyTree<V> high) {
    if (low == null || high == null) {
      return low == null ? high : low;
    }
    return low.rank > high.rank
        ? low.with(low.left, join(low.right, high))
        : high.with(join(low, high.left), high.right);
  }

  private KeyTree<V> with(@Nullable KeyTree<V> newLeft, @Nullable KeyTree<V> newRight) {
    return new KeyTree<>(key, rank, value, newLeft, newRight);
  }
}
