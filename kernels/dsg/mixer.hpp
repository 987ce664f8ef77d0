// The CPU's W q(k): what each node hears, summed for a pair of nodes and a strip of their features at a time.
#pragma once

#include "cpu/simd.hpp"
#include "dsg/args.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// The registers of one node's vector. Each holds one feature of a tile's trials, or several features of a lone trial.
inline Index registers_of(const dsg::Args& args) { return ceil_div(args.features * args.batch.width, kWidth); }

/// Leaves sum_j W_ij q_j(k) where q_i(k + 1) will go, since q_i(k - 1), which lies there, is no longer needed.
class Mixer {
 public:
  static constexpr int kWidest = 10;  // of a strip, in registers

  /// With `scattered`, neighbours lie too far apart for the cache, and their messages are prefetched.
  Mixer(const dsg::Args& args, Index tile, Index k, bool scattered)
      : problem_(args.instance(tile).problem),
        sent_(args.sent[k % 2][tile * args.batch.width]),
        heard_(args.sent[1 - k % 2][tile * args.batch.width]),
        nodes_(args.nodes),
        node_stride_(args.pitch * args.batch.width),
        scattered_(scattered) {}

  /// `nodes` starts at an even place, and `strip` counts registers.
  void operator()(Range nodes, Range strip) const { scattered_ ? mix<true>(nodes, strip) : mix<false>(nodes, strip); }

 private:
  static constexpr Index kLinksAhead = 6;
  static constexpr int kSums = kWidth == 8 ? kWidest : kWidest / 2;  // for each node, that the registers hold

  /// A strip that is wider than `kSums` goes in two halves, which may share a register.
  template <bool scattered, int count = kSums>
  void mix(Range nodes, Range strip) const {
    if constexpr (count > 1) {
      if ((strip.size() > kSums ? ceil_div(strip.size(), 2) : strip.size()) < count)
        return mix<scattered, count - 1>(nodes, strip);
    }
    using P = Pack<Simd, count, kWidth>;
    const Index *first_link = problem_.first_link, stride = node_stride_, all = nodes_;
    const Index last_link = first_link[ceil_div(all, 2)] - 1;
    const std::int32_t* linked = problem_.linked;
    const double *mixing = problem_.mixing, *sent = sent_;
    const auto mix_pair = [&](Index node, Index offset) FEWBITS_FLAT {
      P first(0.0), second(0.0);
#pragma GCC unroll 2
      for (Index link = first_link[node / 2], end = first_link[node / 2 + 1]; link < end; ++link) {
        if (scattered) prefetch<sizeof(P)>(sent + offset + linked[lesser(link + kLinksAhead, last_link)] * stride);
        const double* from = sent + offset + linked[link] * stride;
        const Simd to_first(mixing[2 * link]), to_second(mixing[2 * link + 1]);
        unrolled<count>([&](int i) FEWBITS_FLAT {
          const Simd q = in_register(load<Simd>(from + i * kWidth));
          first.at[i] = fma(to_first, q, first.at[i]);
          second.at[i] = fma(to_second, q, second.at[i]);
        });
      }
      store(heard_ + node * stride + offset, first);
      if (node + 1 < all) store(heard_ + (node + 1) * stride + offset, second);
    };
    for (Index node = nodes.first; node < nodes.end; node += 2) {
      mix_pair(node, strip.first * kWidth);
      if (kSums < kWidest && strip.size() > count) mix_pair(node, (strip.end - count) * kWidth);
    }
  }

  const dsg::ConsensusView& problem_;
  const double* sent_;
  double* heard_;
  Index nodes_, node_stride_;
  bool scattered_;
};

/// The same for long messages on a network without locality: entries `first` to `first + kStrip` of every node, summed
/// from a compact copy that suits the cache.
inline void mix_strip(const dsg::Args& args, Index tile, Index k, Index first, double* copy) {
  using P = Pack<Simd, dsg::Args::kStrip / kWidth, kWidth>;
  constexpr Index kStrip = dsg::Args::kStrip, kNodesAhead = 8;
  const Index stride = args.pitch * args.batch.width, nodes = args.nodes;
  const double* sent = args.sent[k % 2][tile * args.batch.width] + first;
  double* heard = args.sent[1 - k % 2][tile * args.batch.width] + first;
  for (Index node = 0; node < nodes; ++node) {
    prefetch<sizeof(P)>(sent + (node + kNodesAhead) * stride);
    store(copy + node * kStrip, load<P>(sent + node * stride));
  }
  const dsg::CompactRows rows = args.mixing_rows;
  for (Index node = 0, link = 0; node < nodes; ++node) {
    prefetch<sizeof(P)>(sent + node * stride + kStrip);  // the next strip, while main memory has little to do
    P sum(0.0);
    for (const Index end = rows.ends[node]; link < end; ++link)
      sum = fma(P(rows.weight[link]), load<P>(copy + rows.node[link] * kStrip), sum);
    unrolled<P::kSize>([&](int i) FEWBITS_FLAT { store_streaming(heard + node * stride + i * kWidth, sum.at[i]); });
  }
  finish_streaming();
}

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
