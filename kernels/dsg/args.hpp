// The data of a batch of distributed subgradient trials, in tiles. Nodes are renumbered for locality.
#pragma once

#include "batch.hpp"
#include "math/losses.hpp"
#include "math/quantizers.hpp"

namespace fewbits::kernels::dsg {

enum Metric : std::uint8_t {
  kObjective,
  kGap,
  kBits,
  kOverflows,
  kRelativeGap,
  kIterateGap,
  kSquaredDistance,
  kConsensusError,
  kConsensusSum,
  kConsensusRatio,
  kQuantizationError,
  kReached,  // the host fills in these three
  kStepsToTarget,
  kBitsToTarget,
  kStartDistance,  // |x(0) - x*|^2, for the bounds
  kMetrics
};
enum Purpose : std::uint8_t { kStart, kRounding };
enum class Variant : std::uint8_t { kPlain, kAdaptive, kVarying, kRandom };
enum class Average : std::uint8_t { kWeighted, kUniform, kLast };

struct ConsensusView {
  Rows rows;               // grouped by node
  const Index* first_row;  // of each node, and the end
  // Nodes 2p and 2p + 1 are chosen to share neighbours, and are mixed as a pair, so that each q_j is loaded once.
  const Index* first_link;     // of each pair, and the end
  const std::int32_t* linked;  // each node that either of the pair hears, themselves included
  const double* mixing;        // the two entries of W at each link
  const std::int32_t* name;    // each node's number in the experiment, which keys its random draws
  const double *optimum, *slope;
  const double* hessian;  // quadratic loss: f(z) - f* = slope'e + e' hessian e. Null when rows are scored instead
  double optimum_value, sigma, lipschitz;
  double links;  // 2 (edges)
  bool solved;   // else `optimum` is only the best point seen
  bool unique_optimum, relative_gaps;
};

/// The nonzeros of W row by row, in few bytes, since each strip reads them all.
struct CompactRows {
  static constexpr Index kMostNodes = 32768;
  const Index* ends;
  const std::uint16_t* node;
  const double* weight;
};

struct Instance {
  ConsensusView problem;
  double step_size, gamma;
  const std::int32_t* watched;
};

/// What each node, and then each chunk of nodes, contributes. A chunk also holds the sum of its x_i, after these.
enum Part : std::uint8_t { kDeviation, kError, kOverflowCount, kLargest, kParts };
enum Total : std::uint8_t {
  kErrorNorm,
  kLargestError,
  kOverflowTotal,
  kBitTotal,
  kWeightTotal,
  kDeviationSum,
  kErrorMemory,
  kStepMemory,
  kStartOffset = kStepMemory + 4,  // where saved batches have it
  kTotals
};

struct Args {
  Batch batch;
  const Instance* instances;
  Index nodes, features, pitch;  // a node's vector takes `pitch` rows
  Index work;                    // about the operations in one iteration of one trial
  Index most_links;              // the longest `linked` of any instance
  Loss loss;
  double weight, l2, node_l2, lower, upper;  // `node_l2` is l2 / n
  Variant variant;
  Average average;
  int bits;
  double decay, mix_size, mix_decay;
  bool random_start;
  double start;
  Index watch, score_chunks;

  Array x{}, sent[2]{}, weighted_sum{}, mean{}, totals{};  // `sent[k % 2]` is q(k)
  Array slopes{}, parts{}, chunks{}, sums{}, scores{};     // `sums` is the parts of all chunks together

  // Only where a CPU mixes by strips: the rows of W, and for each thread kStrip numbers of every node's message.
  CompactRows mixing_rows{};
  Array strip_copies{};

  static constexpr Index kChunk = 32;       // nodes
  static constexpr Index kScoreRows = 512;  // data rows
  static constexpr Index kStrip = 32;

  FEWBITS_HD const Instance& instance(Index tile) const { return instances[batch.instance(tile)]; }
  FEWBITS_HD Index chunk_count() const { return ceil_div(nodes, kChunk); }
  FEWBITS_HD Range nodes_of(Index chunk) const { return {chunk * kChunk, lesser((chunk + 1) * kChunk, nodes)}; }
};

}  // namespace fewbits::kernels::dsg
