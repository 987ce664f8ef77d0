#include "problems/optimum.hpp"

#include <Eigen/Core>

namespace fewbits {
namespace {

/// Whether the scores of x are so much smaller than their terms that a double loses the objective's digits.
bool scores_cancel(const LinearModel& model, const Vector& x) {
  const double squares = model.targets().squaredNorm() + model.scores(x).squaredNorm();
  return model.cancellation(x, model.weight * squares) > 1e6;
}

}  // namespace

Optimum::Optimum(const Vector& point, double objective, Status outcome, double inaccuracy)
    : x(point.begin(), point.end()), value(objective), status(outcome), error(inaccuracy) {}

const char* Optimum::note() const {
  if (status == kSeparable)
    return "the data is separable, so there is no optimum and gap is left out; l2 > 0 would give one";
  return "the solver gave up on the optimum, so gap is left out. The features are badly scaled or nearly collinear; "
         "centre and scale them, or raise l2";
}

Optimum minimise(const LinearModel& model) {
  if (model.loss == kernels::Loss::kAbsolute && (model.l1 > 0 || !model.is_boxed())) return minimise_carefully(model);
  Optimum quick = model.loss == kernels::Loss::kAbsolute ? minimise_absolute(model) : minimise_smooth(model);
  if (quick.status == Optimum::kSeparable || (quick.found() && !scores_cancel(model, as_vector(quick.x)))) return quick;
  Optimum careful = minimise_carefully(model);
  return careful.status == Optimum::kNotFound ? std::move(quick) : std::move(careful);
}

}  // namespace fewbits
