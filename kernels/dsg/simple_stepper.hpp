// The CPU's step of a chunk of nodes in the papers' setting, with trials as the lanes.
#pragma once

#include "dsg/stepper.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// Nodes go side by side, in two passes whose constants all fit in registers. While x(k + 1) is at hand its score is
/// taken too, and left in `slopes` for the next step.
class SimpleStepper : public Stepper<Simd> {
 public:
  using Stepper::Stepper;

  /// `follows` says that the step before has left the scores of x(k).
  FEWBITS_HD void operator()(Index chunk, bool follows) const {
    const Range nodes = args_.nodes_of(chunk);
    if (!is_simple(nodes)) return Stepper::operator()(chunk);
    const Column<Simd> sums = at_(args_.chunks) + chunk * (kParts + features_);
    for (Index j = 0; j < kParts + features_; ++j) sums.set(j, Simd(0.0));
    const Index first_row = first_row_[nodes.first];
    for (Index n = 0; n < nodes.size() && !follows; ++n)
      slopes_.set(first_row + n, score(rows_, first_row + n, column(x_, nodes.first + n)));
    for (Index row = first_row; row < first_row + nodes.size(); ++row)
      slopes_.set(row, row_factor(args_, rows_, row, slopes_[row], alpha_));
    in_packs<Simd, kAbreast>(nodes.size(), [&]<class P>(Index n) FEWBITS_FLAT {
      const auto step = [&]<bool fetches>() FEWBITS_FLAT {
        move<P, fetches>(nodes.first + n, first_row + n, sums);
        send<P, fetches>(nodes.first + n, sums);
      };
      leads_.state > 0 ? step.template operator()<true>() : step.template operator()<false>();
    });
  }

 private:
  static constexpr int kAbreast = 2;

  /// A register of each of some consecutive nodes.
  template <class P>
  FEWBITS_HD P of_nodes(const double* first) const {
    return P::of([&](int i) FEWBITS_FLAT { return load<Simd>(first + i * node_stride_); });
  }
  template <class P>
  FEWBITS_HD void to_nodes(double* first, P values) const {
    unrolled<P::kSize>([&](int i) FEWBITS_FLAT { store(first + i * node_stride_, values.at[i]); });
  }

  template <class P, bool fetches>
  FEWBITS_HD void move(Index node, Index row, Column<Simd> sums) const {
    const double* entries = rows_.value + rows_.start[row];
    const Index first = node * node_stride_;
    const P slopes = load<P>((slopes_ + row).data), lower(sender_.lower), upper(sender_.upper), weight(sender_.weight);
    P deviations(0.0), scores(0.0);
    for (Index j = 0, at = first; j < features_; ++j, at += kWidth) {
      if (fetches) fetch_first_two<sizeof(P)>(first + j * P::kSize * kWidth);
      const P old = of_nodes<P>(x_ + at),
              entry = P::of([&](int i) FEWBITS_FLAT { return Simd(entries[i * features_ + j]); });
      const P apart = old - P(load<Simd>(mean_ + j * kWidth));
      deviations = fma(apart, apart, deviations);
      const P x = clamp(fma(slopes, entry, (old - of_nodes<P>(sent_ + at)) + of_nodes<P>(heard_ + at)), lower, upper);
      const P weighted = fma(weight, x, of_nodes<P>(sum_ + at));
      Simd total = sums[kParts + j];
      add_term(total, x);
      scores = fma(entry, x, scores);
      to_nodes(x_ + at, x);
      to_nodes(sum_ + at, weighted);
      sums.set(kParts + j, total);
    }
    store((slopes_ + row).data, scores);
    Simd total = sums[kDeviation];
    add_term(total, deviations);
    sums.set(kDeviation, total);
  }

  template <class P, bool fetches>
  FEWBITS_HD void send(Index node, Column<Simd> sums) const {
    const Index first = node * node_stride_;
    P errors(0.0);
    Simd farthest(0.0);
    for (Index j = 0, at = first; j < features_; ++j, at += kWidth) {
      if (fetches) fetch_last_two<sizeof(P)>(first + j * P::kSize * kWidth);
      const P x = of_nodes<P>(x_ + at);
      const P q = nearest_if_inside(x, of_nodes<P>(sent_ + at), sender_.cell, sender_.per_cell, farthest);
      to_nodes(heard_ + at, q);
      errors = fma(x - q, x - q, errors);
    }
    if (lanes_set(farthest > Simd(sender_.top + kTie)) == 0)
      return unrolled<P::kSize>([&](int i) FEWBITS_FLAT { add_error(sums, errors.at[i]); });
    Simd overflows = sums[kOverflowCount];
    for (int i = 0; i < P::kSize; ++i) add_error(sums, send_again(node + i, overflows));
    sums.set(kOverflowCount, overflows);
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
