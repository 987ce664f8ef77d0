// Passes over data rows: the loss and gradient of a linear model or of the one-hidden-layer network.
#pragma once

#include "asylpg/args.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace asylpg_step {

using namespace asylpg;

enum class Job : std::uint8_t {
  kMeeting,   // loss and gradient at the snapshot
  kChange,    // the mean over a batch of grad f_i(point) - grad f_i(xs)
  kGradient,  // over all rows
  kLoss,      // of a trial that has not reached its target
  kTest       // the share of test rows misclassified
};

struct Pass {
  Job job;
  Array point, gradient;
  Index tick;

  FEWBITS_HD bool wants_gradient() const { return job <= Job::kGradient; }
  FEWBITS_HD bool wants_loss() const { return job == Job::kMeeting || job == Job::kLoss; }
  FEWBITS_HD Index count(const Args& args) const {
    return job == Job::kChange ? args.settings.batch_rows : job == Job::kTest ? args.model.test_rows : args.model.rows;
  }
  FEWBITS_HD const Rows& rows(const Args& args, Index trial) const {
    return job == Job::kTest ? args.instance(trial).test : args.instance(trial).train;
  }
  FEWBITS_HD Index row(const Args& args, Index trial, Index i) const {
    if (job != Job::kChange || args.settings.full_batch) return i;
    return pick({args.batch.seed, kBatchRows, tick}, args.batch.trial(trial), i, args.model.rows);
  }
  /// Whether the trial has any use for the result.
  FEWBITS_HD bool operator()(const Args& args, Index trial) const {
    return job == Job::kChange ? !args.ledger[trial]->flagged : job != Job::kLoss || !args.ledger[trial]->reached;
  }
  FEWBITS_HD void report(const Args& args, Index trial, Index first, double sum) const {
    if (!wants_loss() && job != Job::kTest) return;
    double& mean = job == Job::kTest ? args.ledger[trial]->mistakes : args.ledger[trial]->loss;
    mean = first == 0 ? sum : mean + sum;
    if (first + args.chunk >= count(args)) mean /= static_cast<double>(count(args));
  }
};

/// Four chains of sums, so that the additions overlap. Meanwhile the entries `ahead` places on are fetched.
FEWBITS_HD double sparse_dot(const Rows& rows, Index row, const double* x, Index ahead) {
  const Index end = rows.start[row + 1];
  double sum[4] = {0, 0, 0, 0};
  Index e = rows.start[row];
  for (; e + 4 <= end; e += 4) {
    prefetch(rows.value + e + ahead + 3, 1);
    prefetch(rows.column + e + ahead + 3, 1);
    FEWBITS_UNROLL
    for (int i = 0; i < 4; ++i) sum[i] = fma(rows.value[e + i], x[rows.column[e + i]], sum[i]);
  }
  for (; e < end; ++e) sum[0] = fma(rows.value[e], x[rows.column[e]], sum[0]);
  return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

struct LinearPass {
  Pass pass;

  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    if (!pass(args, trial)) return;
    if (pass.wants_gradient() && pass.job != Job::kChange) {
      team.entries(args.pitch, [&](Index j) { store(pass.gradient[trial] + j, V(0.0)); });
    }
    for (Index first = 0; first < pass.count(args); first += args.chunk) {
      const Index count = lesser(args.chunk, pass.count(args) - first);
      take_slopes(team, args, trial, first, count);
      if (pass.wants_gradient()) scatter(team, args, trial, count);
    }
  }

  template <class Team>
  FEWBITS_HD void take_slopes(const Team& team, const Args& args, Index trial, Index first, Index count) const {
    using V = typename Team::Real;
    const Rows rows = pass.rows(args, trial);
    const double *x = pass.point[trial], *known = pass.job == Job::kChange ? args.snapshot_rows[trial] : nullptr;
    double *number = args.rows[trial], *target = number + args.chunk, *slope = target + args.chunk,
           *base = slope + args.chunk;
    team.items(count, [&](Index i) {
      const Index row = pass.row(args, trial, first + i);
      number[i] = static_cast<double>(row);
      prefetch(rows.start + row, 1);
      prefetch(rows.target + row, 1);
      if (known != nullptr) prefetch(known + row, 1);
    });
    team.items(count, [&](Index i) {
      const auto row = static_cast<Index>(number[i]);
      const Index ahead = Team::kThreaded ? row : static_cast<Index>(number[lesser(i + 3, count - 1)]);
      target[i] = rows.target[row];
      base[i] = known != nullptr ? known[row] : 0;
      slope[i] = sparse_dot(rows, row, x, rows.start[ahead] - rows.start[row]);
    });
    team.sync();
    const V share(1 / static_cast<double>(pass.count(args)));
    const auto total = team.template reduce<1>(count, [&](Index q, auto& part) {
      for (int word = 0; word < 4 && quad_entry(q, word) < count; ++word) {
        const Index i = quad_entry(q, word);
        const V score = load<V>(slope + i), y = load<V>(target + i), now = loss_slope(args.model.loss, score, y);
        V value(0.0);
        if (pass.wants_loss()) value = loss_value(args.model.loss, score, y);
        if (pass.job == Job::kTest) value = select(select(score > V(0.0), V(1.0), V(-1.0)) == y, V(0.0), V(1.0));
        part.at[0] = part.at[0] + zero_past(value, i, count);
        if (pass.job == Job::kMeeting) store_first(args.snapshot_rows[trial] + first + i, now, count - i);
        store(slope + i, (now - load<V>(base + i)) * share);
      }
    });
    if (team.leader()) pass.report(args, trial, first, total.at[0]);
  }

  /// Rows go in one after another, which fixes the order of each entry's sum.
  template <class Team>
  FEWBITS_HD void scatter(const Team& team, const Args& args, Index trial, Index count) const {
    using V = typename Team::Real;
    const Rows rows = pass.rows(args, trial);
    const double *number = args.rows[trial], *slopes = number + 2 * args.chunk;
    double* gradient = pass.gradient[trial];
    for (Index i = 0; i < count; ++i) {
      const auto row = static_cast<Index>(number[i]);
      const Index size = rows.start[row + 1] - rows.start[row];
      const double *value = rows.value + rows.start[row], slope = slopes[i];
      const std::int32_t* column = rows.column + rows.start[row];
      if (size == args.model.size) {
        team.entries(size, [&](Index j) {
          store_first(gradient + j, fma(V(slope), load<V>(value + j), load<V>(gradient + j)), size - j);
        });
      } else {
        constexpr Index kRun = Team::kThreaded ? 1 : 4;  // a row's columns differ, so a run may load before it stores
        team.items(size / kRun, [&](Index run) FEWBITS_FLAT {
          double *to[kRun], sum[kRun];
          FEWBITS_UNROLL
          for (Index e = 0; e < kRun; ++e)
            sum[e] = fma(slope, value[run * kRun + e], *(to[e] = gradient + column[run * kRun + e]));
          FEWBITS_UNROLL
          for (Index e = 0; e < kRun; ++e) *to[e] = sum[e];
        });
        for (Index e = size / kRun * kRun; e < size; ++e)
          gradient[column[e]] = fma(slope, value[e], gradient[column[e]]);
      }
      team.sync();
    }
  }
};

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
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    const Rows rows = pass.rows(args, trial);
    const Index features = args.model.features, hidden = args.model.hidden;
    double* inputs = args.inputs[trial];
    team.entries(count * (features + 1), [&](Index j) { store(inputs + j, V(0.0)); });
    team.sync();
    for (Index i = 0; i < count; ++i) {
      const Index row = pass.row(args, trial, first + i), start = rows.start[row];
      double* to = inputs + i * (features + 1);
      team.items(rows.start[row + 1] - start, [&](Index e) { to[rows.column[start + e]] = rows.value[start + e]; });
      if (points() == 2) {
        const double* known = args.snapshot_rows[trial] + row * hidden;
        double* sums = half(args.activations, trial, 1) + i * hidden;
        team.entries(hidden, [&](Index h) { store_first(sums + h, load<V>(known + h), hidden - h); });
      }
      if (team.leader()) {
        to[features] = 1;
        args.rows[trial][args.chunk + i] = rows.target[row];
      }
    }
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

/// From the first layer's sums to the loss, the second layer's gradient, and the deltas of the hidden units.
struct SecondLayer : NetworkChunk {
  template <class Team>
  FEWBITS_HD void operator()(const Team& team, const Args& args, Index trial) const {
    using V = typename Team::Real;
    for (int point = 0; point < points(); ++point) {
      forward(team, args, trial, point);
      if (pass.wants_gradient()) backward(team, args, trial, point);
    }
    if (team.leader()) {
      double sum = 0;
      for (Index i = 0; i < count; ++i) sum += args.rows[trial][i];
      pass.report(args, trial, first, sum);
    }
    if (!pass.wants_gradient()) return;
    const bool change = points() == 2;
    team.entries(count * args.model.hidden, [&](Index j) {
      const auto delta = [&](int point) {
        return select(load<V>(half(args.activations, trial, point) + j) > V(0.0),
                      load<V>(half(args.deltas, trial, point) + j), V(0.0));
      };
      store(args.deltas[trial] + j, change ? delta(0) - delta(1) : delta(0));
    });
    double* gradient = pass.gradient[trial] + args.model.second_layer();
    team.items(args.model.size - args.model.second_layer(), [&](Index j) {
      const double part = args.second_layer[trial][j] - (change ? half(args.second_layer, trial, 1)[j] : 0);
      gradient[j] = first == 0 ? part : gradient[j] + part;
    });
  }

  template <class Team>
  FEWBITS_HD void forward(const Team& team, const Args& args, Index trial, int point) const {
    using V = typename Team::Real;
    const Index hidden = args.model.hidden, classes = args.model.classes;
    const double *w2 = weights(args, trial, point) + args.model.second_layer(), *b2 = w2 + classes * hidden;
    double *active = half(args.activations, trial, point), *logits = half(args.logits, trial, point);
    double* transposed = half(args.second_layer, trial, point);
    team.entries(count * hidden, [&](Index j) {
      const V sums = load<V>(active + j);
      if (pass.job == Job::kMeeting)
        store_first(args.snapshot_rows[trial] + first * hidden + j, sums, count * hidden - j);
      store(active + j, max(V(0.0), sums));
    });
    for (Index c = 0; c < classes; ++c)
      team.items(hidden, [&](Index h) { transposed[h * classes + c] = w2[c * hidden + h]; });
    team.sync();
    team.multiply({count, classes, hidden, active, hidden, 1, transposed, classes, logits, classes, false});
    team.sync();
    team.items(count, [&](Index i) {
      double* z = logits + i * classes;
      const auto label = static_cast<Index>(args.rows[trial][args.chunk + i]);  // -1: a class that training never saw
      Index best = 0;
      for (Index c = 0; c < classes; ++c) {
        z[c] += b2[c];
        if (z[c] > z[best]) best = c;
      }
      args.rows[trial][i] = best == label ? 0 : 1;
      if (pass.job == Job::kTest) return;
      const double top = z[best], margin = top - z[label], share = 1 / static_cast<double>(pass.count(args));
      double total = 0;
      for (Index c = 0; c < classes; ++c) total += z[c] = exp(z[c] - top);
      if (pass.wants_loss()) args.rows[trial][i] = log(total) + margin;
      for (Index c = 0; c < classes; ++c) z[c] = fma(z[c], share / total, c == label ? -share : 0.0);
    });
    team.sync();
  }

  template <class Team>
  FEWBITS_HD void backward(const Team& team, const Args& args, Index trial, int point) const {
    const Index hidden = args.model.hidden, classes = args.model.classes;
    const double *w2 = weights(args, trial, point) + args.model.second_layer(),
                 *errors = half(args.logits, trial, point);
    double* gradient = half(args.second_layer, trial, point);
    team.multiply(
        {count, hidden, classes, errors, classes, 1, w2, hidden, half(args.deltas, trial, point), hidden, false});
    team.multiply({classes, hidden, count, errors, 1, classes, half(args.activations, trial, point), hidden, gradient,
                   hidden, false});
    team.items(classes, [&](Index c) {
      double sum = 0;
      for (Index i = 0; i < count; ++i) sum += errors[i * classes + c];
      gradient[classes * hidden + c] = sum;
    });
    team.sync();
  }
};

template <class Runner>
void run_pass(const Runner& run, const Args& args, const Pass& pass) {
  if (!run.any(pass)) return;
  if (args.model.hidden == 0) return run(LinearPass{pass});
  for (Index first = 0; first < pass.count(args); first += args.chunk) {
    const NetworkChunk chunk{pass, first, lesser(args.chunk, pass.count(args) - first)};
    run(LoadInputs{chunk});
    run.multiply(FirstLayer{chunk});
    run(SecondLayer{chunk});
    if (pass.wants_gradient()) run.multiply(FirstLayerGradient{chunk});
  }
}

}  // namespace asylpg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
