package io.fairlead.testkit;

import java.util.List;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.BiFunction;
import java.util.stream.IntStream;

/** Lets a few threads make the same calls at the same moment. */
final class StoreRace {
  static final int THREADS = 4;

  private StoreRace() {}

  /** Returns, for each round, what {@code call} gave each thread for (round, thread). */
  static <T> List<List<T>> run(int rounds, BiFunction<Integer, Integer, T> call) {
    return IntStream.range(0, rounds)
        .mapToObj(
            round -> {
              var answers = new ConcurrentSkipListMap<Integer, T>();
              Threads.race(THREADS, thread -> answers.put(thread, call.apply(round, thread)));
              return List.copyOf(answers.values());
            })
        .toList();
  }
}
