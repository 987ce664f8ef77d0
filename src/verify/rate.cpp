#include "verify/rate.hpp"

#include <cmath>
#include <numeric>

#include "verify/confidence.hpp"

namespace fewbits {
namespace {

/// The slope of a least-squares line is the sum of its values with these weights.
std::vector<double> slope_weights(std::vector<double> x) {
  const double centre = std::reduce(x.begin(), x.end()) / static_cast<double>(x.size());
  for (double& each : x) each -= centre;
  const double squares = std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
  for (double& each : x) each /= squares;
  return x;
}

}  // namespace

Value fit_rate(const Curve& curve, const Rate& rate, double risk) {
  const bool geometric = rate.geometric;
  std::size_t end = 1;
  while (end < curve.mean.size() && curve.mean[end] > 1e-12 * curve.mean[0] && std::isfinite(curve.mean[end])) ++end;
  const std::size_t begin = std::max<std::size_t>(1, (end - 1) / 2);
  if (end < begin + 2) return {};
  std::vector<double> x;
  for (std::size_t i = begin; i < end; ++i) {
    const auto step = static_cast<double>(curve.step[i]);
    x.push_back(geometric ? step : std::log(step));
  }
  const std::vector<double> weights = slope_weights(std::move(x));
  // The steps share their trials. However that correlates them, the error of a sum is at most the sum of the errors.
  double slope = 0, error = 0;
  for (std::size_t i = begin; i < end; ++i) {
    slope += weights[i - begin] * std::log(curve.mean[i]);
    error += std::abs(weights[i - begin]) * curve.standard_error[i] / curve.mean[i];
  }
  const auto count = static_cast<double>(curve.trials[begin]);
  const Limits limits =
      error == 0 ? Limits{slope, slope}
                 : Confidence(risk / 2).student_limits({Sample::kSpread, count, slope, 0, error * std::sqrt(count)});
  const auto millionths = [&](double value) { return 1e6 * (geometric ? std::exp(value) : value); };
  return Value::Table{{"metric", curve.metric},
                      {"kind", geometric ? "factor" : "power"},
                      {"measured", std::round(millionths(slope)) / 1e6},
                      {"lower", std::round(millionths(limits.lower)) / 1e6},
                      {"upper", std::round(millionths(limits.upper)) / 1e6},
                      {"predicted", rate.predicted},
                      {"from_step", curve.step[begin]},
                      {"to_step", curve.step[end - 1]}};
}

}  // namespace fewbits
