// The data of a batch of AsyLPG trials. Each trial's vectors are contiguous, and padded with zeros to whole quads.
#pragma once

#include "batch.hpp"
#include "math/model.hpp"
#include "math/prox.hpp"
#include "math/quantizers.hpp"

namespace fewbits::kernels::asylpg {

enum Metric : std::uint8_t {
  kObjective,
  kGap,
  kBits,
  kOverflows,
  kGradMap,
  kTestError,
  kBitsDown,
  kBitsUp,
  kUpdates,
  kTimeCompute,
  kTimeNetwork,
  kTime,
  kMuNeeded,
  kMuLast,
  kModelWidth,
  kRoundingError,
  kSentMoment = kRoundingError,  // a reply is rounded or sparsified, never both
  kRoundingRatio,
  kKept,
  kBudgetMin,
  kSparseMoment,
  kVariance,
  kDrift,
  kGradMapOut,
  kReached,
  kBitsToTarget,
  kUpdatesToTarget,
  kTimeComputeToTarget,
  kTimeNetworkToTarget,
  kMuSoFar,  // the largest need of any epoch, for the bounds
  kMetrics
};
enum Purpose : std::uint8_t { kLag, kModelRounding, kBatchRows, kReplyRounding, kProbeTime };
enum class Probes : std::uint8_t { kSample, kAll, kOff };
constexpr int kSearch = -1;  // as model bits: the fewest that meet the condition on mu

/// The choices of one case that hold for every instance.
struct Settings {
  Index inner, batch_rows, workers, tau, target_every;  // m, B, W
  int bits, model_bits;
  double mu, budget, target, compute_time, latency, bandwidth;
  bool sparse, accelerated, full_batch, random_delay, difference, has_target;
  Probes probes;
};

struct Instance {
  Rows train, test;  // a network's targets are class numbers
  const double* start;
  const double* expansion;  // x*, and the gradient and Hessian of f there, in rows of `pitch`; null for a large model
  double step, optimum_value;
  bool solved;
};

struct Counters {
  double bits, updates, time_compute, time_network;
};

struct EpochSums {
  double mu_needed, mu_last, widths, messages;
  double replies;  // their rounding errors, or their second moments if they are sparse
  double kept, variance, drift;
};

struct Ledger {
  double epochs, updates, bits_down, bits_up;
  double mu_so_far, rounding_ratio, budget_min, sparse_moment, grad_map_sum;
  EpochSums epoch;
  Counters first_passage;
  double loss, mistakes;  // means over the rows of the last pass that asked for them
  bool reached, flagged;
};

/// What one phase of an update finds for a later one.
struct Findings {
  static constexpr int kSearchers = 4, kNoWidth = 32;
  double magnitudes, peak;  // the sum and the largest of |alpha|
  int width[kSearchers];    // the fewest bits that each searcher has found to be enough
};

struct Args {
  Batch batch;
  const Instance* instances;
  Settings settings;
  Model model;
  Index pitch, slots, chunk;  // of a vector; iterates kept for the delay; data rows handled at a time

  Array snapshot, full_gradient, y, snapshot_rows;  // xs, F, y, and each row's slope or first-layer sums at xs
  PerTrial<Ledger> ledger;
  Array iterates, distances;  // x_t is in slot t mod `slots`, with |x_t - xs|^2 and the peak of its message
  Array change, sum;          // see `alpha`; on a GPU, `change` is 0 between updates
  Array probe_point, probe_estimate, probe_gradient;
  PerTrial<Findings> findings;
  Array rows;        // for a chunk: row numbers, targets, and two values for each
  Array chunk_sums;  // on a GPU, the loss of each chunk that `rows` holds
  Exchange exchange;
  Array shared_pass;  // for each CPU thread, if trials share their passes over all rows
  Array inputs, activations, logits, deltas, second_layer;  // a network's, the last four for two points

  static constexpr int kLinearChunk = 256, kNetworkChunk = 48;
  static constexpr int kSharingTrials = 8;  // a cache line of them

  FEWBITS_HD const Instance& instance(Index trial) const { return instances[batch.instance(trial)]; }
  FEWBITS_HD Array iterate(Index t) const { return {iterates.data + t % slots * pitch, iterates.rows}; }
  /// What the worker holds in update t borrows the slot of x_(t+1), whose iterate no later update needs.
  FEWBITS_HD Array held(Index t) const { return iterate(t + 1); }
  /// A CPU that takes a batch in one chunk has no `change`: it writes alpha over the model that it is done with.
  FEWBITS_HD Array alpha(Index t) const { return change.rows > 0 ? change : held(t); }
};

}  // namespace fewbits::kernels::asylpg
