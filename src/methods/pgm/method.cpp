// The keys of the proximal gradient methods, and what "auto" settles to.
#include "methods/pgm/setup.hpp"

namespace fewbits {
namespace pgm {
namespace {

class PgmMethod : public Method {
 public:
  PgmMethod(std::string_view name, Section& section)
      : section_(section), target_(section), refined_(name.starts_with("refined")), fast_(name.ends_with("apgm")) {
    schedule = read_schedule(section, 200);
    step_ = section.real_or("step_size", "auto", kPositive).number;
    kappa_ = section.real_or("kappa", "auto", kUpToOne).number;
    if (fast_) momentum_ = section.real_or("momentum", "auto", kZeroToOne, {"auto", "printed"});
    if (refined_) {
      bits_ = section.integer_or("bits", "auto", 1, 52, {"auto", "exact"});
      c_alpha_ = section.real_or("c_alpha", "auto", kPositive).number;
      c_beta_ = section.real_or("c_beta", "auto", kPositive).number;
      levels_ = static_cast<kernels::Levels>(section.choice("quantizer", {"midrise", "dithered", "printed"}));
    } else {
      error_size_ = section.real("error_size", 0, kNotNegative);
      direction_ = static_cast<Direction>(section.choice("error_direction", {"random", "ones", "outward"}));
    }
  }

  std::vector<std::string_view> metrics() const override {
    return target_.with_metrics({"objective", "gap", "bits", "overflows", "distance", "gradient_error", "range_use",
                                 "_error_bound", "_recursion", "_printed_recursion"});
  }
  bool random() const override {
    return refined_ ? can_overflow() && levels_ == kernels::Levels::kDithered
                    : error_size_ > 0 && direction_ == Direction::kRandom;
  }
  bool can_overflow() const override { return refined_ && bits_.word != "exact"; }

  std::shared_ptr<const Setup> configure(std::shared_ptr<const Problem> problem,
                                         const Pilot& /*pilot*/) const override {
    auto setup = std::make_shared<PgmSetup>();
    setup->problem = std::static_pointer_cast<const CoupledProblem>(problem);
    setup->layout = &derived<CoupledLayout>(*setup->problem);
    setup->refined = refined_;
    setup->levels = levels_;
    setup->direction = direction_;
    setup->error_size = error_size_;
    gather_facts(*setup);
    setup->step = step_.value_or(1 / setup->facts.smoothness);
    setup->rates[0] = {setup->facts, 1 / setup->step, fast_};
    setup->rates[1] = {setup->facts, setup->facts.smoothness, fast_};
    setup->momentum = momentum_.number.value_or(setup->rates[momentum_.word == "printed" ? 1 : 0].momentum);
    setup->kappa = kappa_.value_or((1 + setup->rates[0].rate) / 2);
    for (int form = 0; form < 2; ++form) setup->designs[form] = {setup->facts, setup->rates[form], setup->kappa};
    if (can_overflow()) choose_quantizer(*setup);
    setup->tabulate(schedule.steps);
    setup->passage = target_.passage(metrics(), setup->problem->resolved_optimum(), setup->notes);
    return setup;
  }

 private:
  void gather_facts(PgmSetup& setup) const {
    const CoupledProblem& problem = *setup.problem;
    const Curvature curvature = problem.curvature();
    Facts& facts = setup.facts;
    facts.sigma = curvature.smallest + problem.regularizer.l2;
    facts.smoothness = curvature.largest + problem.regularizer.l2;
    if (!(facts.sigma > 1e-12 * facts.smoothness) || !problem.solved) {
      fail(section_.place("name"),
           "this method needs a strongly convex problem, but sigma = {:.3g} and L = {:.3g}; raise l2 under [problem]",
           facts.sigma, facts.smoothness);
    }
    facts.largest_local = problem.largest_local;
    facts.nodes = static_cast<double>(problem.nodes());
    facts.reach = static_cast<double>(problem.graph.largest_degree() + 1);
    facts.block = static_cast<double>(problem.largest_block());
    facts.initial_distance = std::sqrt(squared_distance(problem.start, problem.optimum));
    facts.initial_gap =
        std::max(problem.initial_gap(), facts.sigma / 2 * facts.initial_distance * facts.initial_distance);
  }

  void choose_quantizer(PgmSetup& setup) const {
    const Design& design = setup.designs[0];
    const auto fewest = design.fewest_bits(levels_);
    if (!bits_.number && !fewest) {
      fail(section_.place("bits"),
           "no number of bits up to 52 is admissible with kappa = {} and the rate {:.6g}; give bits, or a kappa well "
           "between the rate and 1",
           setup.kappa, setup.rates[0].rate);
    }
    setup.bits = static_cast<int>(bits_.number.value_or(fewest.value_or(0)));
    const auto least = design.least_intervals(setup.q());
    const Intervals chosen = least.value_or(Intervals{2 * design.a1, 2 * design.b1});
    setup.intervals = {c_alpha_.value_or(chosen.variable), c_beta_.value_or(chosen.gradient)};
    if (!least && !(c_alpha_ && c_beta_)) {
      setup.notes.push_back(fmt::format(
          "no intervals are admissible at {} bits ({}), so \"auto\" takes 2 a1 and 2 b1, which may overflow",
          setup.bits, fewest ? fmt::format("that takes {}", *fewest) : "nor at any other count"));
    }
  }

  const Section& section_;
  GapTarget target_;
  bool refined_, fast_;
  std::optional<double> step_, kappa_, c_alpha_, c_beta_;
  Setting<double> momentum_;
  Setting<Index> bits_;
  kernels::Levels levels_{};
  Direction direction_{};
  double error_size_ = 0;
};

}  // namespace

Value PgmSetup::constants() const {
  Index active = 0;
  for (Index j = 0; j < problem->variables; ++j) {
    active +=
        std::min(problem->optimum[j] - problem->lower[j], problem->upper[j] - problem->optimum[j]) <= 1e-9 ? 1 : 0;
  }
  Value all = Value::Table{{"sigma", facts.sigma},
                           {"L", facts.smoothness},
                           {"L_max", facts.largest_local},
                           {"d", static_cast<Index>(facts.reach)},
                           {"m_max", static_cast<Index>(facts.block)},
                           {"optimum", problem->optimum_value},
                           {"initial_distance", facts.initial_distance},
                           {"initial_gap", facts.initial_gap},
                           {"active_fraction", static_cast<double>(active) / static_cast<double>(problem->variables)},
                           {"step_size", step},
                           {"gamma", rates[0].gamma},
                           {"rate", rates[0].rate},
                           {"momentum", momentum},
                           {"kappa", kappa}};
  if (refined) {
    const Design& d = designs[0];
    const auto if_quantized = [&](Value value) { return quantized() ? std::move(value) : Value(); };
    all.set("a1", d.a1).set("a2", d.a2).set("a3", d.a3).set("b1", d.b1).set("b2", d.b2).set("b3", d.b3);
    all.set("bits_min", d.fewest_bits(levels)).set("bits", if_quantized(bits));
    all.set("c_alpha", if_quantized(intervals.variable)).set("c_beta", if_quantized(intervals.gradient));
    all.set("bound_constant", if_quantized(d.bound_constant(q(), intervals)));
  }
  return all;
}

std::optional<Rate> PgmSetup::rate() const {
  return Rate{.metric = "distance",
              .geometric = true,
              .predicted = quantized() || error_size > 0 ? std::max(kappa, rates[0].rate) : rates[0].rate};
}

Value PgmSetup::design() const {
  const auto fewest = designs[0].fewest_bits(levels);
  if (!refined || !fewest) return {};
  Value rows;
  for (int n = *fewest; n <= std::min(52, *fewest + 12); ++n) {
    const double error = worst_error(n, levels);
    const Intervals least = designs[0].least_intervals(error).value_or(Intervals{});
    rows.push(Value::Table{{"bits", n},
                           {"c_alpha", least.variable},
                           {"c_beta", least.gradient},
                           {"bound_constant", designs[0].bound_constant(error, least)}});
  }
  return Value::Table{{"intervals", rows}};
}

}  // namespace pgm

constexpr std::array kPgmCheckups{
    R"(trials = 256
network = {kind = "regular", nodes = 40, degree = 3}
problem = {kind = "mpc"}
method = [{name = "refined-apgm", steps = 100, record_every = 50, quantizer = "dithered", c_alpha = 4, c_beta = 60},
          {name = "inexact-pgm", steps = 20, record_every = 10, error_size = 0.1}])"};

Family pgm_family() {
  return {"pgm",
          {"refined-pgm", "refined-apgm", "inexact-pgm", "inexact-apgm"},
          {"mpc", "coupled-regression", "coupled-file"},
          [](std::string_view name, Section& section) -> std::unique_ptr<Method> {
            return std::make_unique<pgm::PgmMethod>(name, section);
          },
          {kPgmCheckups.begin(), kPgmCheckups.end()}};
}

}  // namespace fewbits
