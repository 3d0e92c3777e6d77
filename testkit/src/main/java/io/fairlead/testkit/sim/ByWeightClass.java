package io.fairlead.testkit.sim;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.Request;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Applies a rule that has no weights to each class of servers that share a weight. */
record ByWeightClass(Policy rule) implements Policy {
  // Steps of the golden ratio spread each class's turns evenly, with none of the noise of a draw.
  private static final long GOLDEN_STEP = 0x9e3779b97f4a7c15L;

  private record WeightClass(int weight, double total, Picker picker) {}

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    Map<Integer, Picker> earlier = new HashMap<>();
    var position = new AtomicLong(pool.random().nextLong());
    if (previous instanceof Classes last) {
      last.classes.forEach(known -> earlier.put(known.weight, known.picker));
      position = last.position;
    }
    var classes = new ArrayList<WeightClass>();
    pool.groupBy(Member::weight)
        .forEach(
            (weight, part) ->
                classes.add(
                    new WeightClass(
                        weight,
                        (double) weight * part.available().size(),
                        part.pickerFor(rule, earlier.get(weight)))));
    return new Classes(classes, classes.stream().mapToDouble(WeightClass::total).sum(), position);
  }

  private record Classes(List<WeightClass> classes, double total, AtomicLong position)
      implements Picker {
    @Override
    public @Nullable Member pick(Request request) {
      double point = (double) (position.addAndGet(GOLDEN_STEP) >>> 11) * 0x1p-53 * total;
      int first = 0;
      while (first < classes.size() - 1 && (point -= classes.get(first).total) >= 0) {
        first++;
      }
      for (int i = 0; i < classes.size(); i++) {
        Member member = classes.get((first + i) % classes.size()).picker.pick(request);
        if (member != null) {
          return member;
        }
      }
      return null;
    }
  }
}
