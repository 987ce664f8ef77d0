// A pass over data rows for the network with one hidden layer.
#pragma once

#include "asylpg/gradients.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

/// A chunk of rows going through the network. Point 0 is the pass's; point 1 is xs, for Job::kChange.
struct NetworkChunk {
  Pass pass;
  Index first, count;

  FEWBITS_HD int points() const { return pass.job == Job::kChange ? 2 : 1; }
  FEWBITS_HD const double* weights(const Args& args, Index trial, int point) const {
    return point == 0 ? pass.point[trial] : args.snapshot[trial];
  }
  static FEWBITS_HD double* half(const Array& array, Index trial, int point) {
    return array[trial] + point * (array.rows / 2);
  }
};

/// Dense rows, each ending in a 1 for the bias, and what the meeting found their first-layer sums at xs to be.
struct LoadInputs : NetworkChunk {
  /// The GPU's way. A CPU writes the features itself, and calls `complete`.
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, Range own) const {
    using V = typename Team::Real;
    const Rows rows = pass.rows(args, trial);
    const Index length = args.model.features + 1;
    double* inputs = args.inputs[trial];
    team.entries(own.size() * length, [&](Index j) { store(inputs + own.first * length + j, V(0.0)); });
    team.sync();
    for (Index i = own.first; i < own.end; ++i) {
      const Index row = pass.row(args, trial, first + i), start = rows.start[row];
      double* to = inputs + i * length;
      team.items(rows.start[row + 1] - start, [&](Index e) { to[rows.column[start + e]] = rows.value[start + e]; });
      complete(team, args, trial, i, row);
    }
  }

  /// All of input i but its features.
  template <class Team>
  FEWBITS_HD void complete(const Team& team, const Args& args, Index trial, Index i, Index row) const {
    using V = typename Team::Real;
    const Index features = args.model.features, hidden = args.model.hidden;
    if (points() == 2) {
      const double* known = args.snapshot_rows[trial] + row * hidden;
      double* sums = half(args.activations, trial, 1) + i * hidden;
      team.entries(hidden, [&](Index h) { store_first(sums + h, load<V>(known + h), hidden - h); });
    }
    if (!team.leader()) return;
    args.inputs[trial][i * (features + 1) + features] = 1;
    args.rows[trial][args.chunk + i] = pass.rows(args, trial).target[row];
  }
};

struct FirstLayer : NetworkChunk {
  FEWBITS_HD Product operator()(const Args& args, Index trial) const {
    const Index inputs = args.model.features + 1, hidden = args.model.hidden;
    return {count,  hidden, inputs, args.inputs[trial], inputs, 1, pass.point[trial], hidden, args.activations[trial],
            hidden, false};
  }
};

struct FirstLayerGradient : NetworkChunk {
  FEWBITS_HD Product operator()(const Args& args, Index trial) const {
    const Index inputs = args.model.features + 1, hidden = args.model.hidden;
    return {inputs, hidden,   count, args.inputs[trial], 1, inputs, args.deltas[trial], hidden, pass.gradient[trial],
            hidden, first > 0};
  }
};

/// From the first layer's sums of some rows to their losses, and the deltas of the outputs and of the hidden units.
struct SecondLayer : NetworkChunk {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, Range rows) const {
    using V = typename Team::Real;
    const Index hidden = args.model.hidden, classes = args.model.classes, skipped = rows.first * hidden;
    for (int point = 0; point < points(); ++point) {
      const double* w2 = weights(args, trial, point) + args.model.second_layer();
      double* active = half(args.activations, trial, point) + skipped;
      double* logits = half(args.logits, trial, point) + rows.first * classes;
      team.entries(rows.size() * hidden, [&](Index j) {
        const V sums = load<V>(active + j);
        if (pass.job == Job::kMeeting)
          store_first(args.snapshot_rows[trial] + first * hidden + skipped + j, sums, rows.size() * hidden - j);
        store(active + j, max(V(0.0), sums));
      });
      team.sync();
      team.multiply_transposed({rows.size(), classes, hidden, active, hidden, 1, w2, hidden, logits, classes, false},
                               half(args.second_layer, trial, point));
      team.sync();
      team.items(rows.size(),
                 [&](Index i) { classify(args, trial, rows.first + i, logits + i * classes, w2 + classes * hidden); });
      if (!pass.wants_gradient()) return;
      team.sync();
      team.multiply({rows.size(), hidden, classes, logits, classes, 1, w2, hidden,
                     half(args.deltas, trial, point) + skipped, hidden, false});
    }
    team.sync();
    const bool change = points() == 2;
    team.entries(rows.size() * hidden, [&](Index j) {
      const auto delta = [&](int point) {
        return select(load<V>(half(args.activations, trial, point) + skipped + j) > V(0.0),
                      load<V>(half(args.deltas, trial, point) + skipped + j), V(0.0));
      };
      store(args.deltas[trial] + skipped + j, change ? delta(0) - delta(1) : delta(0));
    });
  }

  /// Notes the loss or the mistake of row i, and turns its logits `z` into their deltas.
  FEWBITS_HD void classify(const Args& args, Index trial, Index i, double* z, const double* bias) const {
    const Index classes = args.model.classes;
    const auto label = static_cast<Index>(args.rows[trial][args.chunk + i]);  // -1: a class that training never saw
    Index best = 0;
    for (Index c = 0; c < classes; ++c) {
      z[c] += bias[c];
      if (z[c] > z[best]) best = c;
    }
    args.rows[trial][i] = best == label ? 0 : 1;
    if (pass.job == Job::kTest) return;
    const double top = z[best], margin = top - z[label], share = 1 / static_cast<double>(pass.count(args));
    double total = 0;
    for (Index c = 0; c < classes; ++c) total += z[c] = exp(z[c] - top);
    if (pass.wants_loss()) args.rows[trial][i] = log(total) + margin;
    for (Index c = 0; c < classes; ++c) z[c] = fma(z[c], share / total, c == label ? -share : 0.0);
  }
};

/// Adds up over the chunk's rows: the gradient of some classes' weights and biases and, with class 0, the loss.
struct SumRows : NetworkChunk {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial, Range own) const {
    const Index hidden = args.model.hidden, classes = args.model.classes;
    if (team.leader() && own.first == 0 && pass.reports()) pass.report(args, trial, first, sum(args.rows[trial], 1));
    if (!pass.wants_gradient()) return;
    const Index weights = own.first * hidden, biases = classes * hidden + own.first;
    for (int point = 0; point < points(); ++point) {
      const double* errors = half(args.logits, trial, point) + own.first;
      double* part = half(args.second_layer, trial, point);
      team.multiply({own.size(), hidden, count, errors, 1, classes, half(args.activations, trial, point), hidden,
                     part + weights, hidden, false});
      team.items(own.size(), [&](Index c) { part[biases + c] = sum(errors + c, classes); });
    }
    team.sync();
    double* gradient = pass.gradient[trial] + args.model.second_layer();
    const auto add = [&](Index j) {
      const double part = args.second_layer[trial][j] - (points() == 2 ? half(args.second_layer, trial, 1)[j] : 0);
      gradient[j] = first == 0 ? part : gradient[j] + part;
    };
    team.items(own.size() * hidden, [&](Index j) { add(weights + j); });
    team.items(own.size(), [&](Index c) { add(biases + c); });
  }

  FEWBITS_HD double sum(const double* values, Index stride) const {
    double total = 0;
    in_batches<16>(count, [&](Index i) { return values[i * stride]; }, [&](double value) { total += value; });
    return total;
  }
};

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
