// The instructions that fill a number or a vector with draws.
#pragma once

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// The draws of a register of blocks go to their entries: from row 4 `block` on, or with `across` lane by lane.
template <class F, class T>
FEWBITS_HD void put_draws(const F& frame, Column<T> out, int block, int word, T draws) {
  if constexpr (F::kAcross) {
    alignas(T) double lanes[F::kLanes];
    store(lanes, draws);
    for (int i = 0; i < F::kLanes && 4 * (block + i) + word < frame.args.features; ++i)
      out.data[4 * (block + i) + word] = lanes[i];
  } else if (4 * block + word < frame.args.features) {
    out.set(4 * block + word, draws);
  }
}

template <class F, class T>
FEWBITS_HD void draw_vector(const F& frame, const Stream& stream, const RoundKeys& keys, Index name, bool normal,
                            Column<T> out) {
  constexpr int kStep = F::kAcross ? F::kLanes : 1;  // blocks in a register
  const auto blocks = static_cast<int>(ceil_div(frame.args.features, 4));
  const Bits<T> trials = frame.trials(),
                first = F::kAcross ? Lanes<T>::sequence(name * blocks, 1) : Bits<T>(name * blocks);
  if (normal) {
    for (int block = 0; block < blocks; block += kStep) {
      const Four<T> z = normals<T>(stream, trials, first + Bits<T>(block));
      unrolled<4>([&](int word) FEWBITS_FLAT { put_draws(frame, out, block, word, z.at[word]); });
    }
    return;
  }
  in_packs<T, F::kLanes == 1 ? 1 : 4>(ceil_div(blocks, kStep), [&]<class P>(Index at) FEWBITS_FLAT {
    const auto block_of = [&](int i) FEWBITS_FLAT { return (static_cast<int>(at) + i) * kStep; };
    draw_together<T, P::kSize>(
        keys, [&](int i) FEWBITS_FLAT { return counter(stream, trials, first + Bits<T>(block_of(i))); },
        [&](int i, int word, T u) FEWBITS_FLAT { put_draws(frame, out, block_of(i), word, u); });
  });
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
