// From which step each metric of a recipe is random, and its rounding level.
#include "methods/recipe/setup.hpp"
#include "recipe/entrywise.hpp"

namespace fewbits::recipe {
namespace {

/// What a value depends on. A known one is the same in every entry and on every node.
struct Origin {
  enum Kind : std::uint8_t { kKnown, kStep, kInstance, kDraws };

  Kind kind = kKnown;
  double number = 0;

  bool is_zero() const { return kind == kKnown && number == 0; }
  bool operator==(const Origin& other) const {
    return kind == other.kind && (kind != kKnown || number == other.number);
  }
};

struct Folder {
  std::array<Origin, 4> in;
  double& result;

  template <int, int, class Formula>
  void with(Formula formula) const {
    result = formula(in[0].number, in[1].number, in[2].number, in[3].number);
  }
};

bool gives_zero(Op op, const std::array<Origin, 4>& in) {
  using enum Op;
  if (op == kMultiply || op == kDot) return in[0].is_zero() || in[1].is_zero();
  if (op == kMix) return in[0].is_zero() && in[2].is_zero();
  if (op == kRoundRandomly || op == kRoundToFew || (op >= kNearest && op <= kDither)) return in[2].is_zero();
  const std::array of_zero{kNatural, kSumOfSizes, kPeak, kKeep, kTotal, kLargest};
  return in[0].is_zero() && std::ranges::count(of_zero, op) > 0;
}

Origin origin_of(const Operation& operation, const std::array<Origin, 4>& in) {
  if (operation.op == Op::kNumber) return {Origin::kKnown, operation.number};
  if (operation.op == Op::kRecord) return in[0];
  if (operation.op == Op::kSelect && in[0].kind == Origin::kKnown) return in[0].is_zero() ? in[2] : in[1];
  if (gives_zero(operation.op, in)) return {};
  Origin result{operation.draws ? Origin::kDraws : is_entrywise(operation.op) ? Origin::kKnown : Origin::kInstance};
  for (const Origin& operand : in) result.kind = std::max(result.kind, operand.kind);
  if (result.kind != Origin::kKnown) return result;
  kernels::recipe_step::with_formula<double>(operation.op, operation.number, Folder{in, result.number});
  return std::isnan(result.number) ? Origin{Origin::kStep} : result;
}

/// Runs a recipe on origins in place of values.
class Rehearsal {
 public:
  explicit Rehearsal(const Lowered& lowered)
      : lowered_(lowered), values_(lowered.flow.size()), states_(lowered.states.size()) {
    compute({});
    for (std::size_t i = 0; i < states_.size(); ++i) states_[i] = values_[lowered.states[i].started];
  }

  /// Records at k, and takes step k.
  void step(Index k) {
    compute({Origin::kKnown, static_cast<double>(k)});
    for (std::size_t i = 0; i < states_.size(); ++i) states_[i] = values_[lowered_.states[i].stepped];
  }

  /// Leaves each metric with the most that it depends on at any step.
  void take_all_steps() {
    for (bool changed = true; std::exchange(changed, false);) {
      compute({Origin::kStep});
      for (std::size_t i = 0; i < states_.size(); ++i) {
        const Origin next = values_[lowered_.states[i].stepped],
                     either{std::max({Origin::kStep, next.kind, states_[i].kind})};
        if (next != states_[i]) changed |= std::exchange(states_[i], either) != either;
      }
    }
  }

  Origin::Kind metric(Index i) const {
    return lowered_.records[i] == kNoId ? Origin::kKnown : values_[lowered_.records[i]].kind;
  }

 private:
  void compute(const Origin& k) {
    for (Id id = 0; id < lowered_.flow.size(); ++id) {
      const Operation& operation = lowered_.flow[id];
      std::array<Origin, 4> in{};
      std::ranges::transform(operation.in, in.begin(),
                             [&](Id operand) { return operand == kNoId ? Origin() : values_[operand]; });
      values_[id] = operation.op == Op::kState  ? states_[static_cast<Index>(operation.number)]
                    : operation.op == Op::kStep ? k
                                                : origin_of(operation, in);
    }
  }

  const Lowered& lowered_;
  std::vector<Origin> values_, states_;
};

/// A metric that may become random after the steps that can be rehearsed cheaply counts as random from there on.
std::vector<Index> find_first_random_steps(const Lowered& lowered, Index steps) {
  const Index metrics = std::ssize(lowered.records), horizon = lesser(steps, 1'000'000 / lowered.flow.size());
  Rehearsal ever(lowered), stepwise(lowered);
  ever.take_all_steps();
  std::vector<Index> first(metrics, kNever), open;
  for (Index i = 0; i < metrics; ++i) {
    if (ever.metric(i) == Origin::kDraws) open.push_back(i);
  }
  for (Index k = 0; k <= horizon && !open.empty(); ++k) {
    stepwise.step(k);
    for (const Index i : open) first[i] = stepwise.metric(i) == Origin::kDraws ? k : k < steps ? k + 1 : kNever;
    std::erase_if(open, [&](Index i) { return first[i] == k; });
  }
  return first;
}

}  // namespace

const std::vector<Index>& RecipeSetup::first_random() const {
  return first_random_.get([&] { return find_first_random_steps(lowered_, schedule.steps); });
}

bool RecipeSetup::draws() const { return std::ranges::min(first_random()) != kNever; }

Index RecipeSetup::random_from(Index metric, bool resampled) const {
  if (!resampled) return first_random()[metric];
  Rehearsal ever(lowered_);
  ever.take_all_steps();
  return metric < script->common_metrics && ever.metric(metric) < Origin::kInstance ? kNever
                                                                                    : 0;  // a plain count of bits
}

void RecipeSetup::add_rounding(const Trace& trace, Index step, std::span<double> levels) const {
  for (Index i = script->common_metrics; i < std::ssize(script->metrics); ++i) {
    const std::optional<Index> metric = script->metrics[i].level_of;
    if (metric && trace.has(i, step)) levels[*metric] += trace(i, step) < kEndlessLevel ? trace(i, step) : kInfinity;
  }
}

}  // namespace fewbits::recipe
