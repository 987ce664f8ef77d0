// The sums over nodes that end an iteration of the distributed subgradient methods: by chunks, and then over those.
#pragma once

#include "dsg/step.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// Adds up `width` columns of a chunk of nodes. The columns are the nodes' parts, and then the features of x.
template <int width>
struct SumChunk {
  static_assert(kParts % width == 0);
  static FEWBITS_HD Index items(Index columns) { return ceil_div(columns, width); }

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index chunk, Index item) const {
    using T = typename At::Real;
    struct Row {
      T at[width];
    };
    const Index first = chunk * Args::kChunk, column = item * width, count = kParts + args.features - column;
    const Index pitch = column < kParts ? Index{kParts} : args.pitch;
    const auto from = (column < kParts ? at(args.parts) + column : at(args.x) + (column - kParts)) + first * pitch;
    const auto largest = [&](int i) FEWBITS_FLAT { return i == kLargest % width && item == kLargest / width; };
    Row sum{};
    in_batches<16>(
        lesser(Args::kChunk, args.nodes - first),
        [&](Index node) FEWBITS_FLAT {
          Row row;
          FEWBITS_UNROLL
          for (int i = 0; i < width; ++i)
            row.at[i] = from[node * pitch + (largest(i) ? kError - column : i < count ? i : 0)];
          return row;
        },
        [&](const Row& row) FEWBITS_FLAT {
          FEWBITS_UNROLL
          for (int i = 0; i < width; ++i) sum.at[i] = largest(i) ? max(row.at[i], sum.at[i]) : sum.at[i] + row.at[i];
        });
    FEWBITS_UNROLL
    for (int i = 0; i < width; ++i) {
      if (i < count) at(args.chunks).set(chunk * (kParts + args.features) + column + i, sum.at[i]);
    }
  }
};

template <class At>
FEWBITS_HD auto over_chunks(const Args& args, const At& at, Index column) {
  using T = typename At::Real;
  T total(0.0);
  const auto chunks = at(args.chunks) + column;
  const Index pitch = kParts + args.features;
  in_batches<16>(
      args.chunk_count(), [&](Index c) FEWBITS_FLAT { return chunks[c * pitch]; },
      [&](T value) FEWBITS_FLAT { total = column == kLargest ? max(value, total) : total + value; });
  return total;
}

/// The metrics of `deviation`, which is the norm of all x_i(k) - xbar(k). The totals must be those of step k.
template <class At, class T>
FEWBITS_HD void record_consensus(const Args& args, const At& at, const Clock& now, T deviation) {
  const Instance& in = args.instance(at.tile);
  const auto totals = at(args.totals);
  const T allowed = fma(T(6.0), totals[kErrorMemory], T(3 * in.problem.lipschitz) * totals[kStepMemory]);
  at.record(args.batch, now.k, kConsensusError, deviation);
  at.record(args.batch, now.k, kConsensusSum, fma(T(in.step_size * now.factor), deviation, totals[kDeviationSum]));
  at.record(args.batch, now.k, kConsensusRatio, select(allowed > T(0.0), deviation / allowed, T(0.0)));
}

/// After x(k) and q(k) are formed: the mean of each feature, the running totals, and the consensus metrics of the step
/// before. An item is `width` columns.
struct Tally {
  Clock before, now;
  Index width = 16;

  FEWBITS_HD Index items(const Args& args) const { return ceil_div(kParts + args.features, width); }

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index item) const {
    using T = typename At::Real;
    const auto sums = at(args.sums);
    at.entries(lesser(width, kParts + args.features - item * width), [&](Index i) FEWBITS_FLAT {
      const Index column = item * width + i, feature = column - kParts;
      const T sum = over_chunks(args, at, column);
      if (feature < 0) {
        sums.set(column, column == kOverflowCount ? sum : sqrt(sum));
      } else if (now.k > 0) {  // all nodes start alike, and Y(0) must be exactly 0
        at(args.mean).set(feature, sum / T(static_cast<double>(args.nodes)));
      }
    });
    at.sync();
    if (item > 0 || !at.leader()) return;
    const Instance& in = args.instance(at.tile);
    const auto totals = at(args.totals);
    if (now.k > 0) {
      if (before.recorded) record_consensus(args, at, before, sums[kDeviation]);
      const T alpha(in.step_size * before.factor), sigma(in.problem.sigma);
      totals.add(kDeviationSum, alpha * sums[kDeviation]);
      totals.set(kErrorMemory, fma(sigma, totals[kErrorMemory], totals[kErrorNorm]));
      totals.set(kStepMemory, fma(sigma, totals[kStepMemory], alpha));
      totals.add(kBitTotal,
                 T(in.problem.links * static_cast<double>(args.features * (before.bits == kExact ? 64 : before.bits))));
    }
    totals.set(kErrorNorm, sums[kError]);
    totals.set(kLargestError, sums[kLargest]);
    // Any other window is the box, which x leaves only by rounding.
    if (args.variant == Variant::kAdaptive) totals.add(kOverflowTotal, sums[kOverflowCount]);
    totals.add(kWeightTotal, T(now.weight));
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
