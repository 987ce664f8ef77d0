// The rounding of qsgd and terngrad. The first 16 bits of a draw nearly always decide it, which halves Philox's work.
#pragma once

#include "recipe/draws.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// The next 16 bits of the coarse uniforms in one row of a vector, or of a number.
template <class F, class T = typename F::T>
FEWBITS_RARE T finer_draws(const F& frame, const Stream& stream, Index name, bool vector, Index row) {
  const Index first_block = name * (vector ? ceil_div(frame.args.features, 8) : 1);
  alignas(T) double lanes[F::kLanes];
  for (int lane = 0; lane < F::kLanes; ++lane) {
    const Index entry = F::kAcross && vector ? row * F::kLanes + lane : row;
    const Four<double> u = uniforms<double>(finer(stream), frame.trial(F::kAcross ? 0 : lane), first_block + entry / 8);
    lanes[lane] = half_of(word_of(u, static_cast<int>(entry % 8 / 2)), static_cast<int>(entry % 2)) * 0x1p-16;
  }
  return load<T>(lanes);
}

/// floor(v per_cell + u) cell. The finer bits of u are drawn only where they may change that.
template <class F, class T>
FEWBITS_HD void round_randomly(const F& frame, const Instruction& is, Index name, Column<T> v, T per_cell, T cell,
                               Column<T> u, Column<T> out) {
  in_packs<T, 4, 1>(is.rows, [&]<class P>(Index first) FEWBITS_FLAT {
    T excess(0.0);
    const P levels = P::of([&](int i) FEWBITS_FLAT {
      const T raised = fma(v[first + i], per_cell, u[first + i]), level = floor(raised);
      raise_to(excess, raised - level);
      return level;
    });
    if (lanes_set(excess > T(1 - 0x1.1p-16)) != 0) {
      const Stream stream = stream_of_call(frame.args.batch.seed, frame.tick, static_cast<Index>(is.number));
      FEWBITS_ROLLED
      for (Index j = first; j < first + P::kSize; ++j)
        out.set(j, floor(fma(v[j], per_cell, u[j] + finer_draws(frame, stream, name, is.out.vector, j))) * cell);
    } else {
      unrolled<P::kSize>([&](int i) FEWBITS_FLAT { out.set(first + i, levels.at[i] * cell); });
    }
  });
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
