// What the kernels of recipes are given: a compiled program, and the memory that it works on.
//
// A program is a list of passes. Even ones compute what is common, once for each trial. Odd ones run on every node, and
// may end with sums over the nodes. A new pass starts only where a value crosses the network.
#pragma once

#include "batch.hpp"
#include "math/losses.hpp"
#include "math/philox.hpp"

namespace fewbits::kernels::recipe {

// clang-format off
enum class Op : std::uint8_t {
  // Entry by entry, of the operands a, b, c, e. A truth value is 1 or 0.
  kCopy, kAdd, kSubtract, kMultiply, kDivide, kMin, kMax, kAbs, kSign, kSqrt, kFloor, kCeil,
  kLess, kAtMost, kEqual, kUnequal, kModulo, kPower, kExp, kLog2, kSinTurns, kAtan,
  kAddProduct,       // c + a b
  kSubtractProduct,  // c - a b
  kAddDifference,    // c + a (b - e)
  kSelect,           // a ? b : c
  kProx,             // a shrunk by b, then clipped to c..e
  kPerCell, kCell,   // b / a and a b, or 0 if the range a is below kTiniest
  kNatural,          // a rounded to a power of two, by the uniform b
  kNearest, kStochastic, kDither,  // a rounded to one of the cells c that reach `number` to either side of 0;
                                   // b is 1 / c, and e a uniform

  // From the entries of a vector to a number.
  kDot, kSumOfSizes, kPeak,
  kThreshold,  // the size of the `number`-th largest entry
  kExcess,     // the losses at x* + a less those at x*: of the node's rows, or with `number` of all

  kRoundRandomly,    // a rounded to a multiple of c, whose inverse is b; e is the kCoarseUniforms of the stream `number`
  kRoundToFew,       // the same, where no multiple exceeds kFewLevels
  kKeep,             // a where b has one of its `number` largest entries, whose threshold is c; else 0
  kGradient,         // of f_i at a, added to b c if those are given
  kSampledGradient,  // from b rows
  kMix,  // of the messages a, likewise
  kWorkingLinks,     // of the node
  kArrives,          // whether the node's messages reach the server
  kUniforms, kNormals,  // of the stream `number`
  kCoarseUniforms,   // the first 16 bits of uniforms, which nearly always decide a rounding
  kRandomStart,      // uniforms, as dsg draws them for its start
  kNumber, kOptimum, kStep, kNodeNumber,
  kRecord,           // a as the metric `number`

  // These are no instructions. Only the compiler sees them.
  kState,            // the variable `number` as the program finds it
  kTotal, kLargest,  // over the nodes; see `Sum`
};
// clang-format on

/// A vector, or a range, that is smaller than this is sent as zero, since its squares would underflow.
constexpr double kTiniest = 1e-150;
constexpr double kFewLevels = 0x1p14;

FEWBITS_HD constexpr bool is_entrywise(Op op) { return op < Op::kDot; }

enum Purpose : std::uint8_t { kFirstPoint, kCalls, kRows, kLinks, kUplinks, kFinerCalls };

enum class Area : std::uint8_t { kNone, kCommon, kState, kScratch, kLocal };

/// Where a value lies. Memory is counted in rows, of one register each; a number takes one, and a vector `length`.
struct Operand {
  Index offset = 0;
  std::int32_t node_step = 0;
  Area area = Area::kNone;
  bool vector = false;
};

struct Instruction {
  Op op;
  bool flat;           // whether the entries of consecutive nodes can be taken as one run
  std::uint8_t fixed;  // a bit for each operand that stays the same along a run
  std::int32_t rows;   // of the result
  double number;
  Operand out, in[4];
  Operand guard;  // where it is 0, no one reads the result
};

/// Over the nodes: first within each chunk, and then over the chunks, both in order.
struct Sum {
  Operand from;
  Index result;              // its first row in the common area
  std::int32_t first, rows;  // among a chunk's partial sums
  bool largest;
};

struct Pass {
  const Instruction* code;
  const Sum* sums;
  std::int32_t instructions, sum_count;
};

/// A variable that neighbours read while its next value is written has two homes, which the steps use in turn.
enum Program : std::uint8_t { kPrepare, kStart, kEvenStep, kOddStep, kEvenRecord, kOddRecord, kPrograms };

/// An entry of W. Each row starts with the diagonal.
struct Link {
  double weight;
  std::int32_t place, name;  // of the other end
};

/// A CPU asks this early for a message and for a dense row, so as many links and entries follow the last ones.
constexpr Index kLinksAhead = 15, kEntriesAhead = 512;

/// Sparse rows go in bundles of four of about the same length, which zeros make equal. This is one entry of each.
struct Entries {
  static constexpr int kQuarters = 4;  // in a column. x86 can then scale a place to an address on AVX2 too
  double value[4];
  std::int32_t place[4];  // the column, in quarters
};
struct Bundle {
  Range entries;
  double target[4];
};

/// Nodes are taken by their places in an order that keeps neighbours close.
struct Instance {
  const Pass* passes;  // [program][level]
  Rows rows;
  const double* dense;  // the rows again, `pitch` apart; null if they are sparse
  const Index* first_row;
  const Entries* entries;  // or as bundles
  const Bundle* bundles;
  const Index* first_bundle;
  const Link* links;
  const Index* first_link;
  const std::int32_t* name;                       // of the node at each place
  const double* optimum;                          // padded to `pitch`
  const double *optimal_scores, *optimal_losses;  // of each row
};

/// A level at which some instance has work.
struct Stage {
  std::int32_t level, sum_rows;
  bool has_code;
};

struct Args {
  Batch batch;
  Index nodes, features;
  Index pitch;   // `features`, rounded up to 8
  Index length;  // the rows of a vector
  Index chunk;   // nodes
  Index block;   // nodes whose temporaries are kept at once
  Index work;    // about the operations in one step of one trial
  Loss loss;
  double weight, l2;  // n w
  double link_failure, packet_loss;

  const Instance* instances = nullptr;
  const Stage* stages[kPrograms]{};  // on the host
  Index stage_count[kPrograms]{};
  Index levels = 0, sum_rows = 0, local_rows = 0;
  Array common{}, state{}, scratch{}, partial_sums{};
  Array local{};  // for each worker of a CPU; on a GPU, for each node if shared memory is too small

  FEWBITS_HD Index chunks() const { return ceil_div(nodes, chunk); }
  FEWBITS_HD const Instance& instance(Index tile) const { return instances[batch.instance(tile)]; }
};

/// A GPU thread keeps its temporaries in shared memory if they take no more rows than this.
constexpr Index kSharedRows = 96;

/// The run of one program.
struct Moment {
  Program program;
  Index k;

  /// Of the random streams: 0 in `start`, and k + 1 in step k.
  FEWBITS_HD Index tick() const { return program == kStart ? 0 : k + 1; }
};

// The random streams, which the reference reads too.

/// Four entries a block, and node after node.
FEWBITS_HD Stream stream_of_call(std::uint64_t seed, Index tick, Index call) {
  return {seed, kCalls, tick + (call << 32)};
}
/// For qsgd and terngrad a block has 16 bits for each of eight entries: the low half of word 0, its high half, and so
/// on. The call's stream has the first 16 bits of the uniforms, and this one the next.
FEWBITS_HD Stream finer(Stream of_call) { return {of_call.seed, kFinerCalls, of_call.tick}; }
/// Words 0 and 1 of the node's block pick row 2 `pair` of a batch, and words 2 and 3 the next.
FEWBITS_HD Stream stream_of_rows(std::uint64_t seed, Index tick, Index batch, Index pair) {
  return {seed + static_cast<std::uint64_t>(batch) * 0x9E3779B97F4A7C15U, kRows, tick + (pair << 32)};
}
/// In the block of the lower end, word 0 fails the link, word 1 loses what that end hears, and word 2 what the other
/// does.
FEWBITS_HD Stream stream_of_link(std::uint64_t seed, Index tick, Index higher_end) {
  return {seed, kLinks, tick + (higher_end << 32)};
}

}  // namespace fewbits::kernels::recipe
