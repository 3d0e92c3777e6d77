package io.fairlead.picker.group;

import io.fairlead.ConnectivityState;

/**
 * A group's child as an {@link Aggregator} sees it: one object for as long as the child is listed
 * or kept. A child runs while each build asks for it, and for the group's {@linkplain
 * BalancerGroup.Builder#retention retention} after that.
 */
public final class Child {
  final ChildSlot slot;

  Child(ChildSlot slot) {
    this.slot = slot;
  }

  /** Returns the id under which it was added. */
  public String id() {
    return slot.id;
  }

  /** Returns its state: IDLE if it is not running, and never SHUTDOWN. Any thread may ask. */
  public ConnectivityState state() {
    ChildRun serving = slot.serving;
    return serving == null ? ConnectivityState.IDLE : serving.state;
  }

  /**
   * Starts the child if need be, and counts it in the group's {@linkplain
   * ConnectivityState#aggregate aggregate} state. Call it only during a build.
   */
  public void use() {
    standBy();
    slot.used = true;
  }

  /** Acts as {@link #use} does, but leaves the child out of the group's state. */
  public void standBy() {
    slot.wanted = true;
    slot.open();
  }

  /** Asks its IDLE servers to connect, without waiting. Any thread may call it. */
  public void connect() {
    ChildRun serving = slot.serving;
    if (serving != null) {
      serving.router.connect();
    }
  }

  /** Returns the id. */
  @Override
  public String toString() {
    return id();
  }
}
