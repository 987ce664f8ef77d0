// One iteration of some nodes by one crew. A thread blends and publishes a few features of a pair of nodes, in
// registers; the sums that run along a node's vector come before and after, with a thread for each node.
#pragma once

#include "cuda/tiles.cuh"
#include "dsg/tally.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace dsg_step {

/// `linked` and `mixing` of a ConsensusView, wherever they lie.
struct Links {
  const std::int32_t* linked;
  const double2* mixing;
};

/// `group` is the features that a thread takes, and divides the 4 of a Philox block. `nodes` is whole chunks.
template <int group, class Crew>
struct Iteration {
  const Args& args;
  const Instance& in;
  const Crew& at;
  Range nodes;
  Links links;
  const Clock &now, &next;

  static FEWBITS_HD Index threads(const Args& args, Index nodes) {
    return ceil_div(nodes, 2) * ceil_div(args.features, group);
  }

  /// Leaves the sums of the chunks, which are not yet behind a barrier.
  FEWBITS_DEVICE void operator()() const {
    const Rows rows = in.problem.rows;
    const bool dense = rows.start[rows.count] == rows.count * args.features;
    take_slopes(rows, dense);
    at.sync();
    if (!dense) {  // a thread cannot tell which of a row's entries are its own
      each_group([&](const Group& own) { write(args.x, own, blend(own)); });
      at.sync();
      each_node([&](Index node) { add_rows(rows, rows_of(node), at(args.slopes), vector(args.x, node)); });
      at.sync();
    }
    const Sender<double> sender(args, next, in.gamma * alpha());
    double overflows = 0;
    each_group([&](const Group& own) {
      send(sender, own, dense ? add_dense_rows(rows, own, blend(own)) : read(args.x, own), overflows);
    });
    if (__syncthreads_or(overflows > 0) != 0)
      overflows = at.combine(overflows, [](double a, double b) { return a + b; });
    sum_up(overflows);
  }

 private:
  struct Group {
    int pair, feature;
    int node[2], column[group];  // past the last node or feature, that one is repeated
    bool both, inside[group];
  };
  struct Values {
    double at[2][group];
  };

  FEWBITS_DEVICE double alpha() const { return in.step_size * now.factor; }
  FEWBITS_DEVICE const Array& sent(const Clock& clock) const { return args.sent[clock.k & 1]; }
  FEWBITS_DEVICE Column<double> vector(const Array& array, Index node) const { return at(array) + node * args.pitch; }
  FEWBITS_DEVICE Range rows_of(Index node) const {
    return {in.problem.first_row[node], in.problem.first_row[node + 1]};
  }

  template <class F>
  FEWBITS_DEVICE void each_node(F body) const {
    at.entries(nodes.size(), [&](Index i) { body(nodes.first + i); });
  }
  template <class F>
  FEWBITS_DEVICE void each_group(F body) const {
    const auto features = static_cast<int>(args.features), first = static_cast<int>(nodes.first / 2);
    at.entries(threads(args, nodes.size()), [&](Index i) {
      const auto [pair, part] = divide(i, (features + group - 1) / group);
      Group own{first + pair, part * group};
      own.both = 2 * own.pair + 1 < nodes.end;
      own.node[0] = 2 * own.pair;
      own.node[1] = 2 * own.pair + (own.both ? 1 : 0);
      FEWBITS_UNROLL
      for (int j = 0; j < group; ++j) {
        const int column = own.feature + (j ^ (pair & 1));  // neighbouring pairs then use different shared banks
        own.column[j] = ::min(column, features - 1);
        own.inside[j] = column < features;
      }
      body(own);
    });
  }
  template <class F>
  static FEWBITS_DEVICE void each_value(F body) {
    FEWBITS_UNROLL
    for (int i = 0; i < 2 * group; ++i) body(i / group, i % group);
  }
  FEWBITS_DEVICE bool exists(const Group& own, int which, int j) const {
    return (which == 0 || own.both) && own.inside[j];
  }
  FEWBITS_DEVICE Values read(const Array& array, const Group& own) const {
    Values values;
    each_value([&](int which, int j) { values.at[which][j] = vector(array, own.node[which])[own.column[j]]; });
    return values;
  }
  FEWBITS_DEVICE void write(const Array& array, const Group& own, const Values& values) const {
    each_value([&](int which, int j) {
      if (exists(own, which, j)) vector(array, own.node[which]).set(own.column[j], values.at[which][j]);
    });
  }

  FEWBITS_DEVICE void take_slopes(const Rows& rows, bool dense) const {
    each_node([&](Index node) {
      const Column<double> x = vector(args.x, node);
      const Range own = rows_of(node);
      at(args.parts).set(node * kParts + kDeviation, squared_distance(x, at(args.mean), args.features));
      for (Index r = own.first; r < own.end; ++r) {
        // Dense rows all have the columns of the first, which a warp then loads once.
        const std::int32_t* columns = rows.column + (dense ? 0 : rows.start[r]);
        at(args.slopes).set(r, row_factor(args, rows, r, score(rows, r, columns, x), alpha()));
      }
    });
  }

  FEWBITS_DEVICE Values blend(const Group& own) const {
    struct Heard {
      double2 weights;
      double q[group];
    };
    const Index first = in.problem.first_link[own.pair];
    const Column<double> all = at(sent(now));
    const Index node_stride = args.pitch * all.stride;
    Values sums{};
    in_batches<4>(
        in.problem.first_link[own.pair + 1] - first,
        [&](int link) {
          Heard heard{links.mixing[first + link]};
          const Column<double> other{all.data + links.linked[first + link] * node_stride, all.stride};
          FEWBITS_UNROLL
          for (int j = 0; j < group; ++j) heard.q[j] = other[own.column[j]];
          return heard;
        },
        [&](const Heard& heard) {
          each_value([&](int which, int j) {
            add_product(sums.at[which][j], which == 0 ? heard.weights.x : heard.weights.y, heard.q[j]);
          });
        });
    const Values x = read(args.x, own), q = read(sent(now), own);
    const Blend rule = Blend::at(args, now, alpha());
    each_value([&](int which, int j) { sums.at[which][j] = rule(x.at[which][j], q.at[which][j], sums.at[which][j]); });
    return sums;
  }

  FEWBITS_DEVICE Values add_dense_rows(const Rows& rows, const Group& own, Values x) const {
    FEWBITS_UNROLL
    for (int which = 0; which < 2; ++which) {
      const Range held = rows_of(own.node[which]);
#pragma unroll 1
      for (Index r = held.first; r < held.end; ++r) {
        const double factor = at(args.slopes)[r], *row = rows.value + r * args.features;
        FEWBITS_UNROLL
        for (int j = 0; j < group; ++j) add_product(x.at[which][j], factor, row[own.column[j]]);
      }
    }
    return x;
  }

  /// `publish`, short of its sums.
  FEWBITS_DEVICE void send(const Sender<double>& sender, const Group& own, Values x, double& overflows) const {
    each_value([&](int which, int j) { x.at[which][j] = clamp(x.at[which][j], sender.lower, sender.upper); });
    if (sender.averaged) {
      Values sum = read(args.weighted_sum, own);
      each_value([&](int which, int j) { add_product(sum.at[which][j], sender.weight, x.at[which][j]); });
      write(args.weighted_sum, own, sum);
    }
    write(args.x, own, x);
    Values q = x;
    if (sender.random && !sender.exact) {
      Four<double> u[2];
      FEWBITS_UNROLL
      for (int which = 0; which < 2; ++which) {
        u[which] = uniforms<double>({args.batch.seed, kRounding, next.k}, at.trials(args.batch),
                                    first_block(args, in, own.node[which]) + own.feature / 4);
      }
      each_value([&](int which, int j) {
        q.at[which][j] = sender.at_random(x.at[which][j], word_of(u[which], own.column[j] & 3));
      });
    } else if (!sender.exact) {
      q = read(sent(now), own);
      each_value([&](int which, int j) {
        double over = 0;
        q.at[which][j] = sender.to_nearest(x.at[which][j], sender.adaptive ? q.at[which][j] : sender.middle, over);
        overflows += exists(own, which, j) ? over : 0;
      });
    }
    write(sent(next), own, q);
  }

  /// Only the total of the overflows matters, so the leader books it to the first node.
  FEWBITS_DEVICE void sum_up(double overflows) const {
    each_node([&](Index node) {
      const Column<double> parts = at(args.parts) + node * kParts;
      parts.set(kError, squared_distance(vector(args.x, node), vector(sent(next), node), args.features));
      parts.set(kOverflowCount, node == nodes.first ? overflows : 0);
    });
    at.sync();
    const Index columns = kParts + args.features;
    at.entries(ceil_div(nodes.size(), Args::kChunk) * columns, [&](Index i) {
      const auto [chunk, column] = divide(i, columns);
      SumChunk<1>{}(args, at, nodes.first / Args::kChunk + chunk, column);
    });
  }
};

}  // namespace dsg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
