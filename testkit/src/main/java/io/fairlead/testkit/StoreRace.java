package io.fairlead.testkit;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;

/** Lets a few threads make the same calls at the same moment. */
final class StoreRace {
  static final int THREADS = 4;

  private StoreRace() {}

  /** Returns, for each round, what {@code call} gave each thread for (round, thread). */
  static <T> List<List<T>> run(int rounds, BiFunction<Integer, Integer, T> call) throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(THREADS);
    try {
      var results = new ArrayList<List<T>>();
      for (int round = 0; round < rounds; round++) {
        var start = new CyclicBarrier(THREADS);
        var calls = new ArrayList<Callable<T>>();
        for (int thread = 0; thread < THREADS; thread++) {
          int[] place = {round, thread};
          calls.add(
              () -> {
                start.await();
                return call.apply(place[0], place[1]);
              });
        }
        var answers = new ArrayList<T>();
        for (Future<T> answer : threads.invokeAll(calls, 1, TimeUnit.MINUTES)) {
          answers.add(answer.get());
        }
        results.add(answers);
      }
      return results;
    } finally {
      threads.shutdownNow();
    }
  }
}
