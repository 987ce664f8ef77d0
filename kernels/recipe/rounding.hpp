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

/// floor(v per_cell + u) cell, for one node.
template <class F, class T = typename F::T>
struct Rounding {
  const F& frame;
  const Instruction& is;
  Index name;
  Column<T> v;
  T per_cell, cell;
  Column<T> u, out;

  FEWBITS_HD void operator()() const {
    if constexpr (kKeepsWords<F>) {
      const bool is_finite = lanes_set(!(cell < T(0x1p900))) == 0;  // or else v may not be
      if (is.out.vector) return is.op == Op::kRoundToFew && is_finite ? in_fixed_point() : from_words({0, is.rows});
    }
    in_packs<T, 4, 1>(is.rows, [&]<class P>(Index first) FEWBITS_FLAT { of_rows<P>(first, u); });
  }

 private:
  /// The rows of a pack. The finer bits of their uniforms are drawn only where they may change a level.
  template <class P, class Uniforms>
  FEWBITS_HD void of_rows(Index first, Uniforms coarse) const {
    T excess(0.0);
    const P levels = P::of([&](int i) FEWBITS_FLAT {
      const T raised = fma(v[first + i], per_cell, coarse[first + i]), level = floor(raised);
      raise_to(excess, raised - level);
      return level;
    });
    if (lanes_set(excess > T(1 - 0x1.1p-16)) != 0) {
      const Stream stream = stream_of_call(frame.args.batch.seed, frame.tick, static_cast<Index>(is.number));
      FEWBITS_ROLLED
      for (Index j = first; j < first + P::kSize; ++j)
        out.set(j, floor(fma(v[j], per_cell, coarse[j] + finer_draws(frame, stream, name, is.out.vector, j))) * cell);
    } else {
      unrolled<P::kSize>([&](int i) FEWBITS_FLAT { out.set(first + i, levels.at[i] * cell); });
    }
  }

  /// The uniforms, where `kKeepsWords`.
  struct Words {
    Column<T> rows;

    /// Those of row j, and of the row that shares its pair of blocks, 8 before or after it.
    FEWBITS_HD auto of_pair(Index j) const {
      return Lanes<T>::Paired::load((rows + (j / 16 * 4 + j % 8 / 2)).data).half(j % 2);
    }
    FEWBITS_HD T operator[](Index j) const { return whole(of_pair(j), j / 8 % 2, 0) * T(0x1p-16); }
  };

  /// The words of one register of a pair, less `offset`.
  static FEWBITS_HD T whole(auto words, int which, double offset) {
    return as_real(Bits<T>({words.single(which, 0x43300000)})) - T(0x1p52 + offset);
  }

  FEWBITS_RARE void from_words(Range rows) const {
    for (Index j = rows.first; j < rows.end; ++j) of_rows<Pack<T, 1, 1>>(j, Words{u});
  }

  /// Two rows at a time, in words with 16 bits before the point and 16 after. With a unit added, and the product
  /// rounded, only the fractions 0 and 1 leave the level in doubt.
  FEWBITS_HD void in_fixed_point() const {
    using Paired = typename Lanes<T>::Paired;
    constexpr double kZero = 0x1p15;
    const T factor = per_cell, size = cell;
    const Index rows = is.rows;
    for (Index first = 0; first < rows; first += 16) {
      const Column<T> from = v + first, to = out + first;
      const Words words{u + first / 4};
      const auto round = [&](Index count) FEWBITS_FLAT {
        const auto fixed = [&](Index row) FEWBITS_FLAT {
          return as_bits(fma(from[lesser(row, count - 1)], factor, T(0x1p36 + kZero + 0x1p-16))).raw.raw;
        };
        Paired raised[8], least(0xFFFF);
        unrolled<8>([&](int j) FEWBITS_FLAT {
          raised[j] = Paired::of(fixed(j), fixed(j + 8)) + words.of_pair(j);
          least = least.least_halves(raised[j]);
        });
        if (least.any_below(2)) return from_words({first, first + count});
        unrolled<16>([&](int j) FEWBITS_FLAT {
          if (j < count) to.set(j, whole(raised[j % 8].half(1), j / 8, kZero) * size);
        });
      };
      first + 16 <= rows ? round(16) : round(rows - first);
    }
  }
};

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
