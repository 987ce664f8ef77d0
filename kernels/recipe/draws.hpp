// The instructions that fill a number or a vector with draws.
#pragma once

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// The draws of a register of blocks go to their entries: to one row, or with `across` lane by lane. Coarse ones have
/// rows for whole packs of blocks.
template <int per_block, class F, class T>
FEWBITS_HD void put_draws(Column<T> out, int entries, int block, int part, T draws) {
  if constexpr (F::kAcross) {
    alignas(T) double lanes[F::kLanes];
    store(lanes, draws);
    for (int i = 0; i < F::kLanes && per_block * (block + i) + part < entries; ++i)
      out.data[per_block * (block + i) + part] = lanes[i];
  } else if (per_block == 8 || per_block * block + part < entries) {
    out.set(per_block * block + part, draws);
  }
}

/// Part 0 or 1 of a uniform's word, as a uniform of 16 bits.
template <class T>
FEWBITS_HD T half_of(T u, int part) {
  const T scaled = u * T(0x1p16), high = floor(scaled);
  return part == 0 ? scaled - high : high * T(0x1p-16);
}

/// Whether a vector's coarse uniforms stay as Philox gives them. Row 4p + w then holds word w of the pair p of blocks.
template <class F>
constexpr bool kKeepsWords = kPairsWords<typename F::T> && !F::kAcross;

/// Of kUniforms, kCoarseUniforms or kNormals.
template <Op op, class F, class T>
FEWBITS_HD void draw_vector(const F& frame, const Stream& stream, const RoundKeys& keys, Index name, Column<T> out) {
  constexpr int kStep = F::kAcross ? F::kLanes : 1;  // blocks in a register
  constexpr int kPerBlock = op == Op::kCoarseUniforms ? 8 : 4;
  const auto entries = static_cast<int>(frame.args.features), blocks = (entries + kPerBlock - 1) / kPerBlock;
  const Bits<T> trials = frame.trials(),
                first = F::kAcross ? Lanes<T>::sequence(name * blocks, 1) : Bits<T>(name * blocks);
  const auto put = [&](int block, int word, T u) FEWBITS_FLAT {
    if constexpr (op == Op::kCoarseUniforms) {
      unrolled<2>([&](int part)
                      FEWBITS_FLAT { put_draws<8, F>(out, entries, block, 2 * word + part, half_of(u, part)); });
    } else {
      put_draws<4, F>(out, entries, block, word, u);
    }
  };
  if constexpr (op == Op::kNormals) {
    for (int block = 0; block < blocks; block += kStep) {
      const Four<T> z = normals<T>(stream, trials, first + Bits<T>(block));
      unrolled<4>([&](int word) FEWBITS_FLAT { put(block, word, z.at[word]); });
    }
  } else {
    const Index registers = ceil_div(blocks, kStep);
    const bool rounds_up = kPerBlock == 8 && F::kLanes == 8 && registers % 4 == 3;  // four take less time than three
    in_groups_of_counters<T>(registers + (rounds_up ? 1 : 0), [&]<int n>(Index at) FEWBITS_FLAT {
      const auto block_of = [&](int i) FEWBITS_FLAT { return (static_cast<int>(at) + i) * kStep; };
      const auto counter_of = [&](int i) FEWBITS_FLAT { return counter(stream, trials, first + Bits<T>(block_of(i))); };
      if constexpr (op == Op::kCoarseUniforms && kKeepsWords<F>) {
        draw_pairs<T, n>(keys, counter_of, [&](int pair, int word, auto words) FEWBITS_FLAT {
          words.store((out + (2 * at + 4 * pair + word)).data);
        });
      } else {
        draw_together<T, n>(keys, counter_of, [&](int i, int word, T u) FEWBITS_FLAT { put(block_of(i), word, u); });
      }
    });
  }
}

/// Entry j takes the first word of block j.
template <class F, class T>
FEWBITS_HD void draw_start(const F& frame, Column<T> out) {
  set_rows<1>(out, frame.args.length, [&](int j) FEWBITS_FLAT {
    const Bits<T> blocks = F::kAcross ? Lanes<T>::sequence(j * F::kLanes, 1) : Bits<T>(j);
    return uniforms<T>({frame.args.batch.seed, kFirstPoint, 0}, frame.trials(), blocks).at[0];
  });
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
