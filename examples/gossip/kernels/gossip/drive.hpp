// q_i = Q(x_i), then x_i += sum_j W_ij (q_j - q_i). Written once, for SIMD lanes and for GPU threads.
#pragma once

#include "args.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace gossip_step {

using namespace gossip;

struct Start {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    at(args.x).set(node, typename At::Real(args.instances[args.batch.instance(at.tile)].start[node]));
  }
};

struct Send {
  Index k;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    using T = typename At::Real;
    const T x = at(args.x)[node], u = uniforms<T>({args.batch.seed, 0, k}, at.trials(args.batch), Bits<T>(node)).at[0];
    at(args.sent).set(node, dithered(x, T(0.0), args.interval, u));
    at(args.overflows).add(node, select(abs(x) > T(args.interval.half), T(1.0), T(0.0)));
  }
};

struct Mix {
  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index node) const {
    using T = typename At::Real;
    const Instance& in = args.instances[args.batch.instance(at.tile)];
    const auto sent = at(args.sent);
    for (Index link = in.first_link[node]; link < in.first_link[node + 1]; ++link) {
      at(args.x).add(node, T(in.weight[link]) * (sent[in.linked[link]] - sent[node]));
    }
  }
};

struct Record {
  Index step;

  template <class At>
  FEWBITS_HD void operator()(const Args& args, const At& at, Index /*item*/) const {
    using T = typename At::Real;
    const Instance& in = args.instances[args.batch.instance(at.tile)];
    T spread(0.0), overflows(0.0);
    for (Index node = 0; node < args.nodes; ++node) {
      spread = fma(at(args.x)[node] - T(in.mean), at(args.x)[node] - T(in.mean), spread);
      overflows = overflows + at(args.overflows)[node];
    }
    at.record(args.batch, step, kObjective, spread);
    at.record(args.batch, step, kBits, T(static_cast<double>(step) * in.bits_per_step));
    at.record(args.batch, step, kOverflows, overflows);
  }
};

template <class Runner>
void drive(const Runner& run, const Args& args, Index from, Index to) {
  if (from == 0) {
    run.each(args.nodes, Start{});
    run.each(1, Record{0});
  }
  for (Index k = from; k < to; ++k) {
    run.each(args.nodes, Send{k});
    run.each(args.nodes, Mix{});
    if (args.batch.schedule.records(k + 1)) run.each(1, Record{k + 1});
  }
}

}  // namespace gossip_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
