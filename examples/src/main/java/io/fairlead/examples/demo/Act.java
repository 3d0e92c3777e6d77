package io.fairlead.examples.demo;

import java.util.List;

/**
 * The three troubles that the demo shows. Each lasts {@link #STEPS} steps, of which the first four
 * are calm.
 */
enum Act {
  SLOW_SERVER("One server becomes 20 times slower") {
    @Override
    void onStep(int step, List<DemoServer> servers) {
      servers.get(0).work = DemoServer.WORK.multipliedBy(step < CALM_STEPS ? 1 : 20);
    }
  },

  ROLLING_RESTART("Each server restarts in turn") {
    @Override
    void onStep(int step, List<DemoServer> servers) {
      int since = step - CALM_STEPS;
      if (since >= 0 && since % 4 == 0) {
        servers.get(since / 4).close();
      } else if (since >= 0 && since % 4 == 3) {
        servers.get(since / 4).start();
      }
    }
  },

  OVERLOAD("Calls arrive at twice the capacity") {
    @Override
    double loadAt(int step) {
      return step < CALM_STEPS ? super.loadAt(step) : 2;
    }
  };

  static final int STEPS = 20;
  static final int SERVERS = 4;

  private static final int CALM_STEPS = 4;

  final String title;

  Act(String title) {
    this.title = title;
  }

  /** Does to the servers what is due at the start of {@code step}. */
  void onStep(int step, List<DemoServer> servers) {}

  /** Returns the calls sent during {@code step}, as a share of what the servers can answer. */
  double loadAt(int step) {
    return 0.2;
  }
}
