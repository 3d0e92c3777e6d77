package io.fairlead.picker.internal.hashing;

import io.fairlead.Member;
import io.fairlead.Pool;
import io.fairlead.Request;
import io.fairlead.picker.internal.AliasTable;
import io.fairlead.picker.internal.Fractions;
import io.fairlead.picker.internal.MemberArrays;
import io.fairlead.picker.internal.PickFilter;
import io.fairlead.support.Xxh64;
import java.util.Arrays;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What hash policies share. A key has a fixed order of choices: a few that the subclass names, then
 * every member by rendezvous, which bounds a retry however uneven the weights. A request with no
 * key is spread by weight.
 */
abstract class HashPicker implements PickFilter.RankingPicker {
  private static final PickFilter OPEN = (member, request) -> true;

  final Member[] members;
  final int[] weights;
  final long[] idHashes;
  private final boolean equalWeights;
  private final int namedChoices;
  private final AliasTable keyless;
  private final RandomGenerator random;

  HashPicker(Pool pool, int namedChoices) {
    this.keyless = AliasTable.of(pool);
    this.members = keyless.members;
    this.weights = MemberArrays.weightsOf(members);
    this.idHashes = Stream.of(members).mapToLong(member -> Xxh64.hash(member.id(), 0)).toArray();
    this.equalWeights = IntStream.of(weights).allMatch(weight -> weight == weights[0]);
    this.namedChoices = namedChoices;
    this.random = pool.random();
  }

  /** Returns a key's choice of that {@code rank}, from 0. Choices may repeat. */
  abstract Member choice(long hash, int rank);

  /** Returns whether {@code pool} has the very members and weights that this was built over. */
  final boolean isCurrent(Pool pool) {
    Member[] available = MemberArrays.availableIn(pool);
    return Arrays.equals(members, available)
        && Arrays.equals(weights, MemberArrays.weightsOf(available));
  }

  @Override
  public final @Nullable Member pick(Request request) {
    if (!request.hasHash()) {
      return keyless.draw(request, random);
    }
    return request.hasExclusions() ? pick(request, OPEN) : choice(request.hash(), 0);
  }

  @Override
  public final @Nullable Member pick(Request request, PickFilter filter) {
    for (int rank = 0; rank < namedChoices; rank++) {
      Member member = choice(request.hash(), rank);
      if (!request.excludes(member) && filter.admits(member, request)) {
        return member;
      }
    }
    Member best = null;
    double bestScore = 0;
    for (int i = 0; i < members.length; i++) {
      double score = rendezvousScore(request.hash(), i);
      if (score > bestScore
          && !request.excludes(members[i])
          && filter.admits(members[i], request)) {
        best = members[i];
        bestScore = score;
      }
    }
    return best;
  }

  /** Returns a positive score, of which the highest is a member's with odds set by its weight. */
  final double rendezvousScore(long hash, int index) {
    double draw = Fractions.toDouble(Xxh64.hash(hash, idHashes[index]));
    // The logarithm keeps the draws' order, so equal weights can do without it.
    return equalWeights ? draw : weights[index] / -StrictMath.log(draw);
  }
}
