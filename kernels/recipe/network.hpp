// The instructions that cross the network, and its faults.
#pragma once

#include "recipe/frame.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

constexpr int kLongMessage = 64;  // rows

template <class T>
struct LinkState {
  decltype(T() < T()) works, delivers;
};

/// In this step, for the node of this name as the listener.
template <class F, class T = typename F::T>
FEWBITS_HD LinkState<T> draw_link(const F& frame, Index name, Index other) {
  const Args& args = frame.args;
  const Stream stream = stream_of_link(args.batch.seed, frame.tick, greater(name, other));
  const Four<T> u = uniforms<T>(stream, frame.trials(), Bits<T>(lesser(name, other)));
  const auto works = u.at[0] >= T(args.link_failure);
  return {works, works && (name < other ? u.at[1] : u.at[2]) >= T(args.packet_loss)};
}

template <class F, class T = typename F::T>
FEWBITS_HD T working_links(const F& frame, Index node) {
  const Instance& in = frame.in;
  const Index first = in.first_link[node] + 1, end = in.first_link[node + 1];
  if (frame.args.link_failure == 0) return T(static_cast<double>(end - first));
  T count(0.0);
  for (Index link = first; link < end; ++link)
    count_if(count, draw_link(frame, in.name[node], in.links[link].name).works);
  return count;
}

template <class F, class T = typename F::T>
FEWBITS_HD T reaches_server(const F& frame, Index node) {
  const Stream stream{frame.args.batch.seed, kUplinks, frame.tick};
  return truth<T>(uniforms<T>(stream, frame.trials(), Bits<T>(frame.in.name[node])).at[0] >= T(frame.args.packet_loss));
}

/// Rows `row` to `rows` of sum_j W_ij m_j, of which `together` at a time stay in registers.
template <int together, class F, class T>
FEWBITS_HD void mix_rows(const F& frame, Index node, const typename F::Values& messages, const Addend<T>& addend,
                         Column<T> out, int row, int rows) {
  const Link *first = frame.in.links + frame.in.first_link[node], *end = frame.in.links + frame.in.first_link[node + 1];
  FEWBITS_ROLLED
  for (; row + together <= rows; row += together) {
    T sum[together];
    unrolled<together>([&](int i) FEWBITS_FLAT { sum[i] = addend[row + i]; });
    struct Heard {
      double weight;
      T value[together];
    };
    const auto hear = [&](Index link) FEWBITS_FLAT {
      const Column<T> message{messages.data + first[link].place * messages.node_step + row * frame.unit(),
                              frame.unit()};
      if constexpr (F::kLanes > 1) {  // of a long message its next rows, and else a later message
        const double* later = messages.data + first[link + kLinksAhead].place * messages.node_step + row * frame.unit();
        prefetch<together * sizeof(T)>(rows > kLongMessage ? message.data + together * frame.unit() : later);
      }
      Heard heard{first[link].weight, {}};
      unrolled<together>([&](int i) FEWBITS_FLAT { heard.value[i] = message[i]; });
      return heard;
    };
    in_batches<together == 8 ? 2 : 4>(end - first, hear, [&](const Heard& heard) FEWBITS_FLAT {
      unrolled<together>([&](int i) FEWBITS_FLAT { add_product(sum[i], T(heard.weight), heard.value[i]); });
    });
    unrolled<together>([&](int i) FEWBITS_FLAT { out.set(row + i, sum[i]); });
  }
  if constexpr (together > 1) mix_rows<together / 2>(frame, node, messages, addend, out, row, rows);
}

/// The node's own message stands in for one that does not come.
template <class F, class T>
FEWBITS_HD void mix_with_faults(const F& frame, Index node, const typename F::Values& messages, const Addend<T>& addend,
                                Column<T> out, int rows) {
  const Instance& in = frame.in;
  const Column<T> own = messages[node];
  const T own_weight(in.links[in.first_link[node]].weight);
  set_rows<1>(out, rows, [&](int j) FEWBITS_FLAT { return fma(own_weight, own[j], addend[j]); });
  for (Index at = in.first_link[node] + 1; at < in.first_link[node + 1]; ++at) {
    const Link link = in.links[at];
    const auto comes = draw_link(frame, in.name[node], link.name).delivers;
    const Column<T> other = messages[link.place];
    set_rows<1>(out, rows,
                [&](int j) FEWBITS_FLAT { return fma(T(link.weight), select(comes, other[j], own[j]), out[j]); });
  }
}

/// A sum goes on by `total = joined(...)`. A NaN stays.
template <class T>
FEWBITS_HD T joined(const Sum& sum, T total, T part) {
  return sum.largest ? select(part == part, max(part, total), part)
                     : total + part;  // NOLINT(misc-redundant-expression)
}

template <class T>
FEWBITS_HD T empty_sum(const Sum& sum) {
  return T(sum.largest ? -kInfinity : 0.0);
}

template <class F, class T = typename F::T>
FEWBITS_HD Column<T> partial_sums(const F& frame, const Sum& sum, Index chunk) {
  return {frame.start_of(frame.args.partial_sums) + (chunk * frame.args.sum_rows + sum.first) * frame.unit(),
          frame.unit()};
}

template <class F, class T = typename F::T>
FEWBITS_HD Column<T> sum_result(const F& frame, const Sum& sum) {
  return {frame.start_of(frame.args.common) + sum.result * frame.unit(), frame.unit()};
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
