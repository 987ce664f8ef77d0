// The keys of AsyLPG and its relatives, and what "auto" and "theory" settle to.
#include "methods/asylpg/setup.hpp"
#include "support/limits.hpp"

namespace fewbits {
namespace asylpg {
namespace {

using kernels::kExact;

class AsylpgMethod : public Method {
 public:
  AsylpgMethod(std::string_view name, Section& section) : section_(section) {
    Settings& s = settings_;
    s.sparse = name == "sparse-asylpg";
    s.accelerated = name.starts_with("acc-");
    schedule = read_schedule(section, 30);
    inner_ = section.integer_or("inner", "auto", 1, limits::kInner, {"auto"}).number;
    batch_ = section.integer_or("batch", 1, 1, limits::kRows, {"full"}).number;
    s.full_batch = !batch_;
    step_ = section.real_or("step_size", "auto", kPositive, {"auto", "theory"});
    read_messages(name, section);
    s.workers = section.integer("workers", 4, 1, limits::kNodes);
    s.tau = section.integer_or("tau", "auto", 0, limits::kInner, {"auto"}).number.value_or(s.workers - 1);
    s.random_delay = section.choice("delay", {"round-robin", "random"}) == 1;
    if (s.accelerated && section.has("probe")) {
      section.choice("probe", {"off"});
    }
    s.probes = s.accelerated ? Probes::kOff : static_cast<Probes>(section.choice("probe", {"sample", "all", "off"}));
    s.has_target = !section.optional("target").is_null();
    if (s.has_target) s.target = section.real("target", {}, kFinite);
    target_every_ = section.integer_or("target_every", "auto", 1, limits::kInner, {"auto"}).number;
    s.compute_time = section.real("compute_time", 1e-6, kNotNegative);
    s.latency = section.real("latency", 1e-4, kNotNegative);
    s.bandwidth = section.real("bandwidth", 1e9, kPositive);
  }

  std::vector<std::string_view> metrics() const override {
    return {"objective",
            "gap",
            "bits",
            "overflows",
            "grad_map",
            "test_error",
            "bits_down",
            "bits_up",
            "updates",
            "time_compute",
            "time_network",
            "time",
            "mu_needed",
            "mu_last",
            "model_width",
            settings_.sparse ? "sent_moment" : "rounding_error",
            "rounding_ratio",
            "kept",
            "budget_min",
            "sparse_moment",
            "variance",
            "drift",
            "grad_map_out",
            "reached",
            "bits_to_target",
            "updates_to_target",
            "time_compute_to_target",
            "time_network_to_target",
            "_mu_so_far"};
  }
  bool random() const override {
    const Settings& s = settings_;
    return !s.full_batch || s.sparse || s.bits != kExact || s.model_bits != kExact || (s.random_delay && s.tau > 0) ||
           s.probes == Probes::kSample;
  }

  std::shared_ptr<const Setup> configure(std::shared_ptr<const Problem> problem,
                                         const Pilot& /*pilot*/) const override {
    auto setup = std::make_shared<AsylpgSetup>();
    setup->problem = std::static_pointer_cast<const FiniteSumProblem>(problem);
    setup->steps = schedule.steps;
    Settings& s = setup->settings = settings_;
    if (s.has_target) setup->passage = {.watched = kObjective, .level = s.target, .reached = kReached, .counters = 4};
    const Index rows = setup->problem->model.rows;
    s.batch_rows = batch_.value_or(rows);
    s.inner = inner_.value_or(ceil_div(rows, s.batch_rows));
    if (s.inner > limits::kInner)
      fail(section_.place("inner"), "{} updates an epoch are more than the limit of {}; raise batch", s.inner,
           limits::kInner);
    s.target_every = target_every_.value_or(s.inner);
    setup->step = step_.number ? *step_.number : step_.word == "auto" ? automatic_step(*setup) : theory_step(*setup);
    if (!std::isfinite(setup->step))
      fail(section_.place("step_size"), "step_size \"{}\" divides by L, but all rows are 0; give a number", step_.word);
    const FiniteSumProblem& own = *setup->problem;
    setup->ends_size = norm(own.start) + (own.optimum ? norm(own.optimum->x) : 0);
    setup->expansion = &derived<LossExpansion>(own);
    return setup;
  }

 private:
  void read_messages(std::string_view name, Section& section) {
    Settings& s = settings_;
    const bool exact_up = name.ends_with("asyfpg"), exact_down = exact_up || name == "qsvrg";
    s.bits = s.model_bits = kExact;
    s.budget = kInfinity;
    if (exact_up) section.forbid("bits", "is fixed: this baseline sends exact gradients");
    if (!exact_up) s.bits = read_bits(section, "bits", 8, 2, 31);
    if (exact_down) {
      for (const char* key : {"model_bits", "mu", "quantize"})
        section.forbid(key, "is fixed: this baseline sends exact models");
    } else {
      const auto bits = section.integer_or("model_bits", "auto", 2, 31, {"auto", "exact"});
      s.model_bits = static_cast<int>(bits.number.value_or(bits.word == "auto" ? kSearch : kExact));
      s.mu = section.real("mu", 0.1, kNotNegative);
      s.difference = section.choice("quantize", {"model", "difference"}) == 1;
    }
    if (s.model_bits != kSearch) s.mu = 0;
    if (s.sparse) s.budget = section.real_or("budget", "max", kPositive, {"max"}).number.value_or(kInfinity);
  }

  static double automatic_step(const AsylpgSetup& setup) {
    const Settings& s = setup.settings;
    if (setup.problem->is_network()) return 0.002 * static_cast<double>(std::min<Index>(s.batch_rows, 20));
    const double noise =
        s.sparse ? std::max(setup.size() / s.budget, std::sqrt(setup.size())) : 2 * std::sqrt(setup.delta());
    return 1 / (setup.problem->smoothness * (2 + 2 * static_cast<double>(s.tau) + noise));
  }

  double theory_step(const AsylpgSetup& setup) const {
    const Settings& s = setup.settings;
    if (setup.problem->is_network())
      fail(section_.place("step_size"),
           "step_size \"theory\" needs L, which the network has not; give a number or \"auto\"");
    if (s.model_bits > 0)
      fail(section_.place("step_size"),
           "step_size \"theory\" needs mu in advance; set model_bits to \"auto\" or \"exact\"");
    if (s.accelerated) return 1 / (setup.least_sigma(s.mu) * setup.problem->smoothness);
    const double a = setup.delay_factor() * (s.mu + 1) * setup.noise_factor(std::min(s.budget, 1.0));
    return 2 / (1 + std::sqrt(1 + 4 * a)) / setup.problem->smoothness;
  }

  const Section& section_;
  Settings settings_{};
  std::optional<Index> inner_, batch_, target_every_;
  Setting<double> step_;
};

}  // namespace

Value AsylpgSetup::constants() const {
  const auto if_smooth = [&](double value) { return problem->is_network() ? Value() : Value(value); };
  return Value::Table{{"d", problem->model.size},
                      {"L", if_smooth(problem->smoothness)},
                      {"optimum", problem->optimum ? Value(problem->optimum->value) : Value()},
                      {"step_size", step},
                      {"rho", if_smooth(step * problem->smoothness)},
                      {"Delta", delta()},
                      {"inner", settings.inner},
                      {"batch", settings.batch_rows},
                      {"tau", settings.tau},
                      {"target_every", settings.target_every}};
}

std::optional<Rate> AsylpgSetup::rate() const {
  const bool probed = settings.probes != Probes::kOff;
  const bool has_theorem = (settings.accelerated || probed) && !problem->is_network();
  return Rate{.metric = probed             ? "grad_map_out"
                        : problem->optimum ? "gap"
                                           : "objective",
              .geometric = false,
              .predicted = has_theorem ? std::optional(-1.0) : std::nullopt};
}

}  // namespace asylpg

constexpr std::array kAsylpgCheckups{
    R"(trials = 16
problem = {kind = "finite-sum", rows = 1000, features = 5000, density = 0.01, l1 = 1e-5, l2 = 1e-2}
method = {name = "asylpg", steps = 20, record_every = 10, batch = 100})",
    R"(trials = 16
problem = {kind = "finite-sum", loss = "mlp", rows = 96, features = 200, hidden = 40, classes = 10, l2 = 1e-4}
method = {name = "sparse-asylpg", steps = 20, record_every = 10, batch = 20, model_bits = 8, step_size = 0.01})"};

Family asylpg_family() {
  return {"asylpg",
          {"asylpg", "sparse-asylpg", "acc-asylpg", "asyfpg", "acc-asyfpg", "qsvrg"},
          {"finite-sum"},
          [](std::string_view name, Section& section) -> std::unique_ptr<Method> {
            return std::make_unique<asylpg::AsylpgMethod>(name, section);
          },
          {kAsylpgCheckups.begin(), kAsylpgCheckups.end()}};
}

}  // namespace fewbits
