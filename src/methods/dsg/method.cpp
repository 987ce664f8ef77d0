// The keys of the distributed subgradient methods, and what "auto" and "theory" settle to.
#include "methods/dsg/setup.hpp"
#include "support/limits.hpp"

namespace fewbits {
namespace dsg {
namespace {

const Words& names() {
  static const Words all{"dsg", "dsg-adaptive", "dsg-varying", "dsg-random"};  // in the order of Variant
  return all;
}

class DsgMethod : public Method {
 public:
  DsgMethod(std::string_view name, Section& section) : section_(section) {
    const auto variant = choices_.variant = static_cast<Variant>(std::ranges::find(names(), name) - names().begin());
    schedule = read_schedule(section, 1000);
    step_ = section.real_or("step_size", "auto", kPositive, {"auto", "theory"});
    choices_.decay = section.real("decay", variant == Variant::kRandom ? 0.75 : 0.5, kZeroToOne);
    const int average = section.choice("average", {"auto", "weighted", "uniform", "last"});
    choices_.average = average > 0           ? static_cast<Average>(average - 1)
                       : choices_.decay == 1 ? Average::kUniform
                                             : Average::kWeighted;
    start_ = section.real_or("start", "center", kFinite, {"center", "random"});
    choices_.random_start = start_.word == "random";
    target_ = section.real("target", 0.05, kNotNegative);
    watch_ = section.integer_or("watch", "auto", 1, limits::kNodes, {"auto", "all"});
    if (variant == Variant::kPlain) section.forbid("bits", "does not apply to dsg, which sends exact values");
    if (variant != Variant::kPlain) choices_.bits = read_bits(section, "bits", 8, 1, 52);
    if (variant == Variant::kAdaptive) gamma_ = section.real_or("gamma", "auto", kPositive, {"auto", "theory"});
    if (variant == Variant::kRandom) {
      choices_.mix_size = section.real("mix_size", 1, kUpToOne);
      choices_.mix_decay = section.real("mix_decay", 0.5, kZeroToOne);
    }
  }

  std::vector<std::string_view> metrics() const override {
    return {"objective",
            "gap",
            "bits",
            "overflows",
            "relative_gap",
            "iterate_gap",
            "squared_distance",
            "consensus_error",
            "consensus_sum",
            "consensus_ratio",
            "quantization_error",
            "reached",
            "steps_to_target",
            "bits_to_target",
            "_start_distance"};
  }
  bool random() const override {
    return choices_.random_start || (choices_.variant == Variant::kRandom && choices_.bits != kernels::kExact);
  }
  bool can_overflow() const override {
    return choices_.variant == Variant::kAdaptive && choices_.bits != kernels::kExact;
  }

  std::shared_ptr<const Setup> configure(std::shared_ptr<const Problem> erased, const Pilot& /*pilot*/) const override {
    auto setup = std::make_shared<DsgSetup>();
    static_cast<Choices&>(*setup) = choices_;
    setup->schedule = schedule;
    setup->passage = {.watched = kRelativeGap, .level = target_, .reached = kReached, .bits = kBits};
    setup->problem = std::static_pointer_cast<const ConsensusProblem>(erased);
    const ConsensusProblem& problem = *setup->problem;
    const ConsensusTerms& terms = problem.terms;
    setup->sigma = problem.sigma();
    setup->convexity = problem.convexity();
    setup->expansion = &problem.expansion();
    setup->links = &derived<PairLinks>(problem);
    const double automatic = (terms.upper - terms.lower) * setup->root_size() /
                             ((terms.loss == kernels::Loss::kAbsolute ? 32 : 4) * problem.lipschitz_norm);
    setup->step_size = step_.number.value_or(step_.word == "auto"  ? automatic
                                             : choices_.decay == 1 ? 1 / setup->convexity
                                                                   : 1);
    if (!std::isfinite(setup->step_size)) {
      fail(section_.place("step_size"), "step_size \"{}\" divides by {}, which is 0 here; give a number, or raise l2",
           step_.word, step_.word == "auto" ? "M" : "mu");
    }
    setup->gamma = gamma_.number.value_or(gamma_.word == "theory" ? setup->gamma_theory() : 4 * problem.largest_entry);
    setup->start = start_.number.value_or((terms.lower + terms.upper) / 2);
    if (setup->start < terms.lower || setup->start > terms.upper) {
      fail(section_.place("start"), "start = {} lies outside the box; choose a number from {} to {}", setup->start,
           terms.lower, terms.upper);
    }
    const double start_size = choices_.random_start ? setup->box_size() : setup->start;
    setup->rounding = {problem.model(), std::vector(problem.features(), start_size), problem.optimum.x};
    const Index nodes = problem.nodes();
    const bool all = watch_.word == "all" || nodes <= 128 || terms.loss == kernels::Loss::kQuadratic;
    const Index watch = std::min(nodes, watch_.number.value_or(all ? nodes : 64));
    for (Index j = 0; j < watch; ++j) {
      setup->watched.push_back(static_cast<std::int32_t>(j * nodes / watch));
      setup->watched_positions.push_back(problem.position[setup->watched.back()]);
    }
    if (watch < nodes) {
      setup->notes.push_back(
          fmt::format("objective and gap are the worst of {} of the {} nodes, numbers floor(j {} / {}); watch = "
                      "\"all\" scores each",
                      watch, nodes, nodes, watch));
    }
    return setup;
  }

 private:
  const Section& section_;
  Choices choices_;
  double target_;
  Setting<double> step_, start_, gamma_;
  Setting<Index> watch_;
};

}  // namespace

Value DsgSetup::constants() const {
  return Value::Table{
      {"sigma", sigma},
      {"L", problem->lipschitz_sum},
      {"M", problem->lipschitz_norm},
      {"G", problem->largest_entry},
      {"mu", convexity},
      {"optimum", problem->optimum.found() ? Value(problem->optimum.value) : Value()},
      {"step_size", step_size},
      {"gamma", variant == Variant::kAdaptive ? Value(gamma) : Value()},
      {"gamma_theory", gamma_theory()},
      {"bits_min", static_cast<Index>(std::min(9999.0, std::ceil(std::log2(1 + root_size() * gamma_theory()))))},
      {"average", std::array{"weighted", "uniform", "last"}.at(static_cast<int>(average))},
      {"watch", std::ssize(watched)}};
}

std::optional<Rate> DsgSetup::rate() const {
  const double power = -std::min(decay, 1 - decay) - (decay == 1 ? 1 : 0);
  return Rate{.metric = decay == 1 && expansion->unique_optimum ? "squared_distance" : "gap",
              .geometric = false,
              .predicted = variant > Variant::kAdaptive ? std::nullopt : std::optional(power)};
}

}  // namespace dsg

constexpr std::array kDsgCheckups{
    R"(trials = 128
network = {kind = "geometric", nodes = 100, radius = 0.3}
problem = {kind = "consensus"}
method = {name = "dsg-adaptive", steps = 1000, record_every = 500, start = "random"})",
    R"(trials = 32
network = {kind = "regular", nodes = 1024, degree = 8}
problem = {kind = "consensus"}
method = {name = "dsg-random", steps = 200, record_every = 100})"};

Family dsg_family() {
  return {"dsg",
          dsg::names(),
          {"consensus"},
          [](std::string_view name, Section& section) -> std::unique_ptr<Method> {
            return std::make_unique<dsg::DsgMethod>(name, section);
          },
          {kDsgCheckups.begin(), kDsgCheckups.end()}};
}

}  // namespace fewbits
