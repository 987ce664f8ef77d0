// Randomness: Philox4x32-10 as a pure function of seed, trial, purpose, tick and element.
#pragma once

#include "math/elementary.hpp"
#include "math/pack.hpp"

#ifdef __CUDACC__
#include <curand_kernel.h>
#endif

namespace fewbits::kernels {

/// The draws made for one purpose at one tick. The key is the seed, and the counter is
/// (block, low half of the tick, trial, purpose + 256 * high half of the tick).
struct Stream {
  std::uint64_t seed;
  std::uint32_t purpose;  // below 256. Methods count from 0, problems from kFirstProblemPurpose
  Index tick;             // the step, or epoch * inner + step; below 2^56
};

constexpr std::uint32_t kFirstProblemPurpose = 128;
/// Trial numbers from here on belong to pilot runs, and to the candidates of a search.
constexpr Index kFirstPilotTrial = Index{1} << 31, kFirstSearchTrial = Index{3} << 30;

template <class T>
struct Four {
  T at[4];
};

/// The two keys of each of the ten rounds. SIMD code that keeps them reads each with a plain load.
struct RoundKeys {
  std::uint64_t at[10][2];

  FEWBITS_HD RoundKeys(std::uint64_t seed) {
    auto low = static_cast<std::uint32_t>(seed), high = static_cast<std::uint32_t>(seed >> 32);
    FEWBITS_UNROLL
    for (int round = 0; round < 10; ++round, low += 0x9E3779B9U, high += 0xBB67AE85U) {
      at[round][0] = low;
      at[round][1] = high;
    }
  }
};

inline namespace FEWBITS_TARGET {

/// Half a round: `word` becomes high(word multiplier) ^ other ^ key, and `other` the low half of that product.
template <class B>
FEWBITS_HD void stir(B& word, B& other, std::uint32_t multiplier, B key) {
  const auto product = multiply_wide(word, multiplier);
  word = xor3(product.high, other, key);
  other = product.low;
}
/// The same, for lanes whose half rounds must stay in their order; see cpu/paired_words.hpp.
template <std::uint32_t multiplier, class B>
FEWBITS_HD void stir_in_turn(B& word, B& other, B key) {
  stir(word, other, multiplier, key);
}

/// Turns n counters into their words, in place. A round waits for the one before, so a processor is kept busy only by
/// several counters side by side. Each word is the low half of its lane; the high halves hold leftovers.
template <int n, class B>
FEWBITS_HD void philox(Four<B>* state, const RoundKeys& keys) {
#ifdef __CUDA_ARCH__
  const uint2 key{static_cast<unsigned>(keys.at[0][0]), static_cast<unsigned>(keys.at[0][1])};
  for (int i = 0; i < n; ++i) {
    const auto word = [&](int w) { return static_cast<unsigned>(state[i].at[w]); };
    const uint4 out = curand_Philox4x32_10(uint4{word(0), word(1), word(2), word(3)}, key);
    state[i] = {{out.x, out.y, out.z, out.w}};
  }
#else
  // `alike` is the word that counters still share if only their blocks differ. A compiler takes its product once.
  const auto take_round = [&](int round, int alike) FEWBITS_FLAT {
    const auto take_half = [&]<std::uint32_t multiplier>(int word, int other) FEWBITS_FLAT {
      const B key(keys.at[round][other / 2]);
      FEWBITS_UNROLL
      for (int i = 0; i < n; ++i) {
        word == alike ? stir(state[i].at[word], state[i].at[other], multiplier, key)
                      : stir_in_turn<multiplier>(state[i].at[word], state[i].at[other], key);
      }
    };
    take_half.template operator()<0xCD9E8D57U>(2, 1);
    take_half.template operator()<0xD2511F53U>(0, 3);
    FEWBITS_UNROLL
    for (int i = 0; i < n; ++i) state[i] = {{state[i].at[2], state[i].at[1], state[i].at[0], state[i].at[3]}};
  };
  take_round(0, 2);
  take_round(1, 0);
  if constexpr (requires { state->at[0].exchanged(); }) {  // unrolled, pairs crowd out other decoded instructions
    FEWBITS_ROLLED
    for (int round = 2; round < 10; round += 2) unrolled<2>([&](int i) FEWBITS_FLAT { take_round(round + i, -1); });
  } else {
    unrolled<8>([&](int i) FEWBITS_FLAT { take_round(2 + i, -1); });
  }
#endif
}

template <class B>
FEWBITS_HD Four<B> counter(const Stream& stream, B trial, B block) {
  const auto tick = static_cast<std::uint64_t>(stream.tick);
  return {{block, B(tick), trial, B(stream.purpose | (tick >> 32 << 8))}};
}

/// That of block 0, where each lane has a tick of its own.
template <class B>
FEWBITS_HD Four<B> counter_at_ticks(std::uint32_t purpose, B ticks, B trial) {
  return {{B(0), ticks, trial, B(purpose) | shift_left<8>(shift_right<32>(ticks))}};
}

template <class B>
FEWBITS_HD Four<B> words(const Stream& stream, B trial, B block) {
  Four<B> state = counter(stream, trial, block);
  philox<1>(&state, stream.seed);
  return state;
}

constexpr std::uint32_t kTwoTo20 = 0x41300000;  // the high half of that double, whose low half counts in 2^-32

/// word / 2^32: from 0 to 1 - 2^-32.
template <class B>
FEWBITS_HD auto to_uniform(B word) {
  using V = decltype(as_real(word));
  return as_real((word & B(0xFFFFFFFF)) | B(std::uint64_t{kTwoTo20} << 32)) - V(0x1p20);
}

template <class V>
FEWBITS_HD Four<V> uniforms(const Stream& stream, Bits<V> trial, Bits<V> block) {
  const auto w = words(stream, trial, block);
  return {{to_uniform(w.at[0]), to_uniform(w.at[1]), to_uniform(w.at[2]), to_uniform(w.at[3])}};
}

/// Whether the words of two registers of counters share one; see cpu/paired_words.hpp.
template <class V>
constexpr bool kPairsWords = requires { typename Lanes<V>::Paired; };

/// use(pair, word, words) for n counters, two by two. `counter_of(i)` gives each.
template <class V, int n, class Counter, class Use>
FEWBITS_HD void draw_pairs(const RoundKeys& keys, Counter counter_of, Use use) {
  using Paired = typename Lanes<V>::Paired;
  constexpr int kPairs = (n + 1) / 2;
  const auto in_place = [](Paired words, int word) FEWBITS_FLAT { return word < 2 ? words : words.exchanged(); };
  Four<Paired> state[kPairs];
  unrolled<4 * kPairs>([&](int at) FEWBITS_FLAT {
    const int i = at / 4 * 2, word = at % 4;
    const auto first = counter_of(i).at[word], second = counter_of(i + 1 < n ? i + 1 : i).at[word];
    state[i / 2].at[word] = in_place(Paired::of(first.raw.raw, second.raw.raw), word);
  });
  philox<kPairs>(state, keys);
  unrolled<4 * kPairs>([&](int at) FEWBITS_FLAT { use(at / 4, at % 4, in_place(state[at / 4].at[at % 4], at % 4)); });
}

/// use(i, word, u) for the uniforms of n counters, which are computed side by side.
template <class V, int n, class Counter, class Use>
FEWBITS_HD void draw_together(const RoundKeys& keys, Counter counter_of, Use use) {
  if constexpr (kPairsWords<V>) {
    draw_pairs<V, n>(keys, counter_of, [&](int pair, int word, auto words) FEWBITS_FLAT {
      unrolled<2>([&](int i) FEWBITS_FLAT {
        if (2 * pair + i < n) use(2 * pair + i, word, as_real(Bits<V>({words.single(i, kTwoTo20)})) - V(0x1p20));
      });
    });
  } else {
    Four<Bits<V>> state[n];
    unrolled<n>([&](int i) FEWBITS_FLAT { state[i] = counter_of(i); });
    philox<n>(state, keys);
    unrolled<4 * n>([&](int at) FEWBITS_FLAT { use(at / 4, at % 4, to_uniform(state[at / 4].at[at % 4])); });
  }
}

/// body<n>(first) for groups of n registers of counters that cover `count`, and one more if `count` is odd and words go
/// in pairs. A group is as many as keep the processor busy and fit its registers.
template <class V, class Body>
FEWBITS_HD void in_groups_of_counters(Index count, Body body) {
  if constexpr (kPairsWords<V>) {
    Index first = 0, pairs = ceil_div(count, 2);
    for (; pairs == 3 || pairs > 4; pairs -= 3, first += 6) body.template operator()<6>(first);
    for (; pairs >= 2; pairs -= 2, first += 4) body.template operator()<4>(first);
    if (pairs == 1) body.template operator()<2>(first);
  } else {
    in_packs<V, Lanes<V>::count == 1 ? 1 : 4>(
        count, [&]<class P>(Index first) FEWBITS_FLAT { body.template operator()<P::kSize>(first); });
  }
}

/// `four.at[word]`, without indexing registers at run time, which a GPU cannot do.
FEWBITS_HD double word_of(const Four<double>& four, int word) {
  return word < 2 ? (word == 0 ? four.at[0] : four.at[1]) : (word == 2 ? four.at[2] : four.at[3]);
}

/// Four standard normals, by Box and Muller.
template <class V>
FEWBITS_HD Four<V> normals(const Stream& stream, Bits<V> trial, Bits<V> block) {
  Four<V> u = uniforms<V>(stream, trial, block);
  for (int i = 0; i < 4; i += 2) {
    const V radius = sqrt(V(-2.0) * log(u.at[i] + V(0x1p-33)));
    u.at[i] = radius * sin_turns(u.at[i + 1] + V(0.25));
    u.at[i + 1] = radius * sin_turns(u.at[i + 1]);
  }
  return u;
}

/// floor(n * (high : low) / 2^64): from 0 to n - 1, for n below 2^32.
FEWBITS_HD Index to_index(std::uint64_t high, std::uint64_t low, Index n) {
  const auto size = static_cast<std::uint32_t>(n);
  return static_cast<Index>((multiply_low(high, size) + (multiply_low(low, size) >> 32)) >> 32);
}

/// `to_index` of the first two words of each lane.
template <class V, class Number>
FEWBITS_HD void to_indices(const Four<Bits<V>>& words, Index n, Number* to) {
  double high[Lanes<V>::count], low[Lanes<V>::count];
  store(high, as_real(words.at[0]));
  store(low, as_real(words.at[1]));
  for (int i = 0; i < Lanes<V>::count; ++i) to[i] = static_cast<Number>(to_index(as_bits(high[i]), as_bits(low[i]), n));
}

/// Draw number `element` of the stream, uniform on 0..n-1.
FEWBITS_HD Index pick(const Stream& stream, Index trial, Index element, Index n) {
  const auto w = words<std::uint64_t>(stream, trial, element);
  return to_index(w.at[0], w.at[1], n);
}

// When the entries of a vector are the lanes, block b serves the four entries `quad_entry(b, 0..3)`, eight apart.
// Up to eight neighbouring blocks then fill four whole registers, at any vector width.
constexpr Index kQuadSpan = 32;
FEWBITS_HD Index quad_count(Index entries) { return (entries + 31) >> 5 << 3; }
FEWBITS_HD Index quad_entry(Index block, int word) { return (block >> 3 << 5) + (block & 7) + Index{8} * word; }

/// body(entry, u) for the words of quad q that start below `count`: one by one with a single lane, and else as a pack.
template <int most = 4, class V, class Body>
FEWBITS_HD void over_words(Index q, Index count, const Four<V>& u, Body body) {
  if constexpr (Lanes<V>::count == 1) {
    FEWBITS_UNROLL
    for (int word = 0; word < 4; ++word) {
      if (quad_entry(q, word) < count) body(quad_entry(q, word), u.at[word]);
    }
  } else if constexpr (most > 0) {
    if (quad_entry(q, most - 1) >= count) return over_words<most - 1>(q, count, u, body);
    body(quad_entry(q, 0), Pack<V, most, 8>::of([&](int word) FEWBITS_FLAT { return u.at[word]; }));
  }
}

/// The same for all four words, where padding makes them readable.
template <class V, class Body>
FEWBITS_HD void over_words(Index q, const Four<V>& u, Body body) {
  if constexpr (Lanes<V>::count == 1) {
    FEWBITS_UNROLL
    for (int word = 0; word < 4; ++word) body(quad_entry(q, word), u.at[word]);
  } else {
    body(quad_entry(q, 0), Pack<V, 4, 8>::of([&](int word) FEWBITS_FLAT { return u.at[word]; }));
  }
}

/// The uniforms of a run of blocks, which SIMD code must ask for in order, since it computes several ahead. A register
/// holds `step` blocks.
template <class V, int step>
class DrawRun {
 public:
  FEWBITS_HD DrawRun(const Stream& stream, Bits<V> trials, Index first, Index end)
      : trials_(trials), stream_(stream), keys_(stream.seed), first_(first), filled_(first), end_(end) {}

  FEWBITS_HD Four<V> operator()(Index block) {
    if constexpr (Lanes<V>::count == 1) {
      return uniforms<V>(stream_, trials_, block);
    } else {
      if (block >= filled_) fill(block, lesser(kAhead, ceil_div(end_ - block, step)));
      const auto& u = ahead_[static_cast<std::uint64_t>(block - first_) / step];
      return {{load<V>(u[0]), load<V>(u[1]), load<V>(u[2]), load<V>(u[3])}};
    }
  }

 private:
  // A run shares half of its first two rounds, which is worth the wait for the first draw.
  static constexpr Index kAhead = Lanes<V>::count > 1 ? 24 : 1;

  __attribute__((noinline)) void fill(Index block, Index count) {
    first_ = block;
    filled_ = block + count * step;
    const Stream stream = stream_;
    const Bits<V> trials = trials_;
    Bits<V> blocks = step == 1 ? Bits<V>(block) : Lanes<V>::sequence(block, 1);
    in_groups_of_counters<V>(count, [&]<int n>(Index first) FEWBITS_FLAT {
      draw_together<V, n>(
          keys_, [&](int i) FEWBITS_FLAT { return counter(stream, trials, blocks + Bits<V>(i * step)); },
          [&](int i, int word, V u) FEWBITS_FLAT { store(ahead_[first + i][word], u); });
      blocks = blocks + Bits<V>(n * step);
    });
  }

  alignas(V) double ahead_[kAhead][4][Lanes<V>::count];
  Bits<V> trials_;
  Stream stream_;
  RoundKeys keys_;
  Index first_, filled_, end_;  // `ahead_` holds the blocks from `first_` up to `filled_`
};

/// The lanes are the quads of one trial's vector of `entries` entries.
template <class V>
FEWBITS_HD DrawRun<V, Lanes<V>::count> draws_of_quads(const Stream& stream, Index trial, Index entries) {
  return {stream, Bits<V>(trial), 0, quad_count(entries)};
}

/// The lanes are trials, which all take the same `count` blocks from `first` on.
template <class V>
FEWBITS_HD DrawRun<V, 1> draws_of_trials(const Stream& stream, Bits<V> trials, Index first, Index count) {
  return {stream, trials, first, first + count};
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
