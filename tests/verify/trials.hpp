// Made-up trials, for testing the statistics without a method.
#pragma once

#include <algorithm>

#include "verify/verdict.hpp"

namespace fewbits::testing {

/// One metric against a constant. Step 0 is not compared.
class Trials {
 public:
  Trials(Index steps, double limit, Statement statement = {}) : limit_(limit), statement_(std::move(statement)) {
    tally.metrics = {"metric"};
    tally.schedule = {steps, 1};
  }

  /// With a value for each step from 1 on.
  void add(std::vector<double> values, const Conditions& conditions = {}) {
    values.insert(values.begin(), 0);
    const auto sides = [&](Index step) {
      return step > 0 ? std::optional(Sides{values[step], limit_, rounding}) : std::nullopt;
    };
    tally.add({values.data(), 1, 1, tally.schedule}, {{statement_, conditions, sides}}, 1);
  }
  void add_until(Index count, const std::function<double()>& draw) {
    for (std::vector<double> values(tally.schedule.steps); tally.trials < count; add(values))
      std::ranges::generate(values, draw);
  }

  Judgement judgement(double risk = 0.01) const { return judge(tally, tally.bounds[0], risk); }
  Value summary() const { return judgement().summary; }
  std::string verdict(double risk = 0.01) const { return judgement(risk).summary["verdict"].text(); }

  Tally tally;
  double rounding = 0;

 private:
  double limit_;
  Statement statement_;
};

inline Statement statement(Kind kind, Relation relation = Relation::kAtMost, double tolerance = 0,
                           double probability = 0) {
  return {"claim", "", "metric", kind, relation, tolerance, probability};
}

}  // namespace fewbits::testing
