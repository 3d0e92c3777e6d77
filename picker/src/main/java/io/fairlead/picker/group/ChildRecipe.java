package io.fairlead.picker.group;

import static java.util.Objects.requireNonNull;

import io.fairlead.Balancer;
import io.fairlead.Server;

/** What a child is made from. Equal recipes make the same child. */
sealed interface ChildRecipe {

  /** Takes a private copy of {@code builder}. */
  static Leaf of(Balancer.Builder builder) {
    Balancer.Builder copy = requireNonNull(builder, "recipe").copy();
    copy.build(); // a child may start much later, when its errors would reach no caller
    return new Leaf(copy);
  }

  /** Each start builds a new balancer. */
  record Leaf(Balancer.Builder builder) implements ChildRecipe {}

  /** Each start restarts the one group. */
  record Nested(BalancerGroup<Server> group) implements ChildRecipe {}
}
