// The keys of the SVRG methods, and what "auto" settles to.
#include "math/elementary.hpp"
#include "methods/svrg/setup.hpp"
#include "support/limits.hpp"

namespace fewbits {
namespace svrg {
namespace {

constexpr std::array<const char*, kMessages> kIntervalKeys{"c_a", "c_b", "c_c", "c_d"};

class SvrgMethod : public Method {
 public:
  SvrgMethod(std::string_view name, Section& section)
      : section_(section), target_(section), refined_(name == "refined-svrg") {
    schedule = read_schedule(section, 100);
    inner_ = section.integer_or("inner", "auto", 1, limits::kInner, {"auto"}).number;
    step_ = section.real_or("step_size", "auto", kPositive).number;
    kappa_ = section.real_or("kappa", "auto", kUpToOne).number;
    if (refined_) {
      bits_ = read_bits(section, "bits", 11, 1, 52);
      for (int m = 0; m < kMessages; ++m) interval_[m] = section.real_or(kIntervalKeys[m], "auto", kNotNegative).number;
    } else {
      error_size_ = section.real("error_size", 0, kNotNegative);
    }
  }

  std::vector<std::string_view> metrics() const override {
    return target_.with_metrics({"objective", "gap", "bits", "overflows", "distance", "gamma", "quant_mse", "range_use",
                                 "_need_a", "_need_b", "_need_c", "_need_d"});
  }
  bool random() const override { return true; }
  bool can_overflow() const override { return bits_ != kernels::kExact; }

  std::shared_ptr<const Setup> configure(std::shared_ptr<const Problem> problem, const Pilot& pilot) const override {
    auto setup = std::make_shared<SvrgSetup>();
    setup->problem = std::static_pointer_cast<const CoupledProblem>(problem);
    setup->layout = &derived<CoupledLayout>(*setup->problem);
    if (setup->problem->has_sets())
      fail(section_.place("name"), "the SVRG methods take a box, but no ball or polytope; use refined-pgm");
    setup->refined = refined_;
    setup->steps = schedule.steps;
    setup->bits = bits_;
    setup->error_size = error_size_;
    derive(*setup);
    for (int m = 0; m < kMessages; ++m) setup->interval[m] = interval_[m].value_or(0);
    if (setup->quantized() && std::ranges::any_of(interval_, [](const auto& given) { return !given; }))
      choose_intervals(*setup, pilot);
    setup->tabulate();
    setup->passage = target_.passage(metrics(), setup->problem->resolved_optimum(), setup->notes);
    return setup;
  }

 private:
  void derive(SvrgSetup& setup) const {
    const CoupledProblem& problem = *setup.problem;
    setup.smoothness = setup.scale() * std::ranges::max(problem.local, {}, &Curvature::largest).largest;
    setup.least_curvature = setup.scale() * std::ranges::min(problem.local, {}, &Curvature::smallest).smallest;
    if (!step_ && !(setup.smoothness > 0))
      fail(section_.place("step_size"), "step_size \"auto\" is 0.1/L, but L is 0; give a number");
    const double eta = setup.step = step_.value_or(0.1 / setup.smoothness), l2 = problem.regularizer.l2;
    setup.inner = inner_.value_or(2 * problem.nodes());
    const auto inner = static_cast<double>(setup.inner);
    const double smallest =
        std::abs(problem.rough.smallest) < 1e-13 * problem.rough.largest ? 0 : problem.rough.smallest;
    const double room = 1 - 4 * setup.smoothness * eta;
    setup.mu = smallest + l2;
    setup.alpha = setup.mu > 0 && room > 0
                      ? 1 / (setup.mu * eta * room * inner) + (1 - room) * (inner + 1) / (room * inner)
                      : kInfinity;
    setup.beta = room > 0 ? eta / (inner * room) : kInfinity;
    const double contraction = std::min(1.0, std::max(0.0, 1 - eta * smallest) / (1 + eta * l2));
    double term = 1, sum = 0;
    for (Index t = 0; t < setup.inner; ++t) sum += term *= contraction;
    setup.rho = sum / inner;
    setup.kappa = kappa_.value_or((1 + (setup.alpha < 1 ? setup.alpha : setup.rho)) / 2);
    if (!setup.quantized()) return;
    setup.local_norms =
        problem.squared_local_norms() * (setup.scale() * setup.scale() / static_cast<double>(problem.nodes()));
    setup.whole_norm = problem.squared_frobenius_norm();
  }

  /// Widens each "auto" interval until unclamped pilots use at most half of it.
  void choose_intervals(SvrgSetup& setup, const Pilot& pilot) const {
    for (int round = 1; round <= 8; ++round) {
      auto trial = std::make_shared<SvrgSetup>(setup);
      trial->pilot = true;
      if (round == 1) trial->bits = kernels::kExact;
      trial->tabulate();
      const std::vector<double> largest = pilot(trial, 16);
      const double* need = &largest[kNeed];
      if (!std::all_of(need, need + kMessages, [](double x) { return x < 1e150; })) {
        if (round == 1)
          fail(section_.place("step_size"), "the method diverges even without quantization; lower step_size");
        break;
      }
      bool roomy = round > 1;
      for (int m = 0; m < kMessages; ++m) roomy = roomy && (interval_[m] || setup.interval[m] >= 2 * need[m]);
      if (roomy) return;
      for (int m = 0; m < kMessages; ++m) {
        const double pushed = m == kOuterX || m == kInnerX ? setup.step * need[kOuterGradient] : 0;
        if (!interval_[m]) setup.interval[m] = std::max({setup.interval[m], 3 * need[m], 3 * pushed});
      }
    }
    fail(section_.place("bits"),
         "with {} bits no \"auto\" intervals hold the messages; use more bits, a kappa nearer to 1, or give c_a to c_d",
         bits_);
  }

  const Section& section_;
  GapTarget target_;
  bool refined_;
  int bits_ = kernels::kExact;
  double error_size_ = 0;
  std::optional<Index> inner_;
  std::optional<double> step_, kappa_;
  std::array<std::optional<double>, kMessages> interval_;
};

}  // namespace

Value SvrgSetup::constants() const {
  Value all = Value::Table{{"L", smoothness}, {"mu", mu},       {"alpha", alpha},    {"beta", beta},
                           {"rho", rho},      {"inner", inner}, {"step_size", step}, {"kappa", kappa}};
  for (int m = 0; m < kMessages && refined; ++m) all.set(kIntervalKeys[m], quantized() ? Value(interval[m]) : Value());
  all.set("variables", problem->variables).set("optimum", problem->solved ? Value(problem->optimum_value) : Value());
  return all;
}

std::optional<Rate> SvrgSetup::rate() const {
  const std::optional<double> exact = alpha < 1 ? std::optional(alpha) : std::nullopt;
  return Rate{.metric = "gap", .geometric = true, .predicted = quantized() || error_size > 0 ? kappa : exact};
}

}  // namespace svrg

constexpr std::array kSvrgCheckups{
    R"(trials = 256
network = {kind = "regular", nodes = 40, degree = 8}
problem = {kind = "coupled-regression", l1 = 0.1, l2 = 0.1}
method = [{name = "refined-svrg", steps = 10, record_every = 5, c_a = 50, c_b = 300, c_c = 50, c_d = 400},
          {name = "inexact-svrg", steps = 2, error_size = 0.1}])"};

Family svrg_family() {
  return {"svrg",
          {"refined-svrg", "inexact-svrg"},
          {"coupled-regression", "coupled-file", "mpc"},
          [](std::string_view name, Section& section) -> std::unique_ptr<Method> {
            return std::make_unique<svrg::SvrgMethod>(name, section);
          },
          {kSvrgCheckups.begin(), kSvrgCheckups.end()}};
}

}  // namespace fewbits
