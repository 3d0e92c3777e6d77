package io.fairlead.picker.internal.hashing;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fairlead.Member;
import io.fairlead.Picker;
import io.fairlead.Policy;
import io.fairlead.Pool;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.support.Checks;
import io.fairlead.support.Xxh64;
import java.math.BigInteger;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.PriorityQueue;
import org.jspecify.annotations.Nullable;

/** See {@code Policies.maglev}. */
public record Maglev(int size) implements Policy {
  public static final int DEFAULT_SIZE = 65_537;

  private static final int LARGEST_SIZE = 5_000_011;
  private static final int REHASHES = 32;

  public Maglev {
    Checks.inRange("size", size, 2, LARGEST_SIZE);
    if (!BigInteger.valueOf(size).isProbablePrime(64)) {
      throw new IllegalArgumentException(
          "size must be prime, such as " + primeAfter(size) + ", but was " + size);
    }
  }

  @Override
  public Picker build(Pool pool, @Nullable Picker previous) {
    int servers = pool.available().size();
    if (servers > size) {
      throw new IllegalArgumentException(
          "A Maglev table of size %d is too small for %d servers; use at least %d, and about 100 times the servers for even shares"
              .formatted(size, servers, primeAfter(servers - 1)));
    }
    return previous instanceof Table last && last.isCurrent(pool)
        ? last
        : new Table(pool, fill(pool.available()));
  }

  private static int primeAfter(int number) {
    return BigInteger.valueOf(number).nextProbablePrime().intValue();
  }

  /**
   * Envoy visits every server in every round, which takes billions of steps for one heavy server
   * among many light ones. A queue by next turn visits the same turns in the same order.
   */
  private Member[] fill(List<Member> members) {
    double total = (double) MemberArrays.totalWeight(members);
    double heaviest = members.stream().mapToInt(Member::weight).max().orElseThrow() / total;
    var sorted = new ArrayList<>(members);
    sorted.sort(
        Comparator.comparing(member -> member.id().getBytes(UTF_8), Arrays::compareUnsigned));
    var turns = new PriorityQueue<Claimant>();
    for (Member member : sorted) {
      turns.add(new Claimant(member, turns.size(), member.weight() / total, size));
    }

    var slots = new Member[size];
    for (int filled = 0; filled < size; filled++) {
      Claimant claimant = turns.remove();
      claimant.claimIn(slots);
      claimant.awaitNextTurn(heaviest);
      turns.add(claimant);
    }
    return slots;
  }

  private static final class Claimant implements Comparable<Claimant> {
    private final Member member;
    private final int order;
    private final double weight;
    private final int skip;
    private int wish;
    private double target;
    private long round = 1;

    Claimant(Member member, int order, double weight, int size) {
      this.member = member;
      this.order = order;
      this.weight = weight;
      this.wish = (int) Long.remainderUnsigned(Xxh64.hash(member.id(), 0), size);
      this.skip = (int) Long.remainderUnsigned(Xxh64.hash(member.id(), 1), size - 1L) + 1;
    }

    void claimIn(Member[] slots) {
      while (slots[wish] != null) {
        wish += skip;
        wish -= wish >= slots.length ? slots.length : 0;
      }
      slots[wish] = member;
    }

    void awaitNextTurn(double heaviest) {
      target += heaviest;
      // Starts just short, so that the comparison itself decides and rounds as Envoy's does.
      round = Math.max(round + 1, (long) (target / weight) - 1);
      while (round * weight < target) {
        round++;
      }
    }

    @Override
    public int compareTo(Claimant other) {
      return round == other.round
          ? Integer.compare(order, other.order)
          : Long.compare(round, other.round);
    }
  }

  private static final class Table extends HashPicker {
    private final Member[] slots;
    private final long inverse;

    Table(Pool pool, Member[] slots) {
      super(pool, REHASHES);
      this.slots = slots;
      this.inverse = Modulus.inverse(slots.length);
    }

    @Override
    Member choice(long hash, int rank) {
      long ranked = rank == 0 ? hash : Xxh64.hash(hash, rank);
      return slots[Modulus.remainder(ranked, slots.length, inverse)];
    }
  }
}
