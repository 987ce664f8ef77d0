// The data of a batch of dithered Prox-SVRG trials. Each trial's vectors are contiguous.
#pragma once

#include "coupled/view.hpp"
#include "math/prox.hpp"
#include "math/quantizers.hpp"

namespace fewbits::kernels::svrg {

enum Metric : std::uint8_t {
  kObjective,
  kGap,
  kBits,
  kOverflows,
  kDistance,
  kGamma,
  kQuantMse,
  kRangeUse,
  kNeed,
  kMetrics = kNeed + 4
};
enum Message : std::uint8_t { kOuterX, kOuterGradient, kInnerX, kInnerGradient, kMessages };  // a, b, c, d
enum Purpose : std::uint8_t { kPick = kMessages, kInjected };  // each Message is also the purpose of its dither

struct Epoch {
  Interval interval[kMessages];
  double ratio;  // r
  double noise;  // inexact-svrg: each entry of the error is uniform on +-noise
};

/// j skipped steps take x to `decay` x - `sum` p, and add `sum` x - `sum_of_sums` p to the running sum.
struct Skip {
  double decay, sum, sum_of_sums;  // Q_j, A_j, B_j
};

struct Instance {
  CoupledView problem;
  double scale;  // of each f_i, so that F is their mean
  double step;   // eta
  Prox prox;
  double outer_values;  // sent at the start of each epoch
  const Epoch* epochs;
  const Skip* skips;
};

struct Ledger {
  double values, overflows;                               // so far
  double gamma, squared_error, quantized, bias, peak[2];  // of the epoch; `bias` is |h - grad F(xt)|^2
};

/// What the inner steps add up, kept apart for each quad of a stack so that no step needs a reduction.
enum Slot : std::uint8_t { kOverflowSlot, kErrorSlot, kGammaSlot, kPeakSlot, kSlotKinds = kPeakSlot + 2 };

/// The stacks that one inner step works on.
enum Buffer : std::uint8_t { kSent, kMoved, kGradient, kExactChange, kMidpoint, kBias, kBuffers };
/// Those that a CPU's PlainStep has besides: the fields of `Spot` and of `Skip`, and the dither.
enum PlainBuffer : std::uint8_t {
  kX = kBuffers,
  kSum,
  kH,
  kDecay,
  kSkipSum,
  kSkipSums,
  kSentDither,
  kReplyDither,
  kPlainBuffers
};

/// Where a variable's state lies. An inner step reads a few scattered blocks, so a block's fields lie side by side:
/// `field_width` entries of each in turn, or with a group term each whole. With injected errors all variables move at
/// once, and each field is one plain vector.
struct Spot {
  double* x;
  Index stride;

  FEWBITS_HD double* sum() const { return x + stride; }
  FEWBITS_HD double* h() const { return x + 2 * stride; }
  FEWBITS_HD double* midpoint() const { return x + 3 * stride; }  // a copy of xq
};

struct Args {
  Batch batch;
  const Instance* instances;
  StackShape shape;
  Index inner;  // T
  int bits;
  bool refined, noisy, grouped;
  bool pilot;  // measure only what the intervals need to be

  Array snapshot, sent_snapshot, sent_gradient;  // xt, xq, and the stacked gq
  Array slope;                                   // grad F(xt), at the steps that need it
  PerTrial<Ledger> ledger;
  Array blocks;                       // the fields of `Spot`
  Array error, slots;                 // `error` is xt - x*, and during an epoch h - grad F(xt)
  PerTrial<std::int32_t> current;     // the inner step up to which each block has been brought
  Array buffers, products, gathered;  // a row for each trial on a GPU, and kChunk for each CPU thread
  PerTrial<std::int32_t> queues;      // for each CPU thread

  static constexpr Index kChunk = 24;

  FEWBITS_HD const Instance& instance(Index i) const { return instances[batch.instance(i)]; }
  FEWBITS_HD bool quantized() const { return bits != kExact; }
  /// Whether epoch s, which ends in step s + 1, measures its quantizers.
  FEWBITS_HD bool measures(Index s) const { return pilot || (quantized() && batch.schedule.records(s + 1)); }
  FEWBITS_HD bool measures_gamma(Index s) const { return !pilot && measures(s); }
  FEWBITS_HD Index buffer_pitch() const { return shape.widest + 8; }
  FEWBITS_HD Index slot_count() const { return round_up(shape.widest, 32) / 4; }
};

}  // namespace fewbits::kernels::svrg
