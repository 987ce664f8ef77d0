#include "problems/optimum.hpp"

#include <Eigen/Core>
#include <algorithm>

namespace fewbits {
namespace {

/// Whether the scores of x are so much smaller than their terms that a double loses the objective's digits.
bool scores_cancel(const LinearModel& model, const Vector& x) {
  const double squares = model.targets().squaredNorm() + model.scores(x).squaredNorm();
  return model.cancellation(x, model.weight * squares) > 1e6;
}

/// The same problem, in a finite box that l2 keeps the optimum in.
LinearModel boxed_by_ridge(LinearModel model) {
  const Vector start = Vector::Constant(model.table.features, std::clamp(0.0, model.lower, model.upper));
  const double reach = 2 * std::sqrt(model.objective(start) / model.l2);
  if (std::isinf(model.lower)) model.lower = -reach;
  if (std::isinf(model.upper)) model.upper = reach;
  return model;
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
  const bool absolute = model.loss == kernels::Loss::kAbsolute;
  if (absolute && (model.l1 > 0 || !(model.is_boxed() || model.l2 > 0))) return minimise_carefully(model);
  Optimum quick =
      absolute ? minimise_absolute(model.is_boxed() ? model : boxed_by_ridge(model)) : minimise_smooth(model);
  if (quick.status == Optimum::kSeparable || (quick.found() && !scores_cancel(model, as_vector(quick.x)))) return quick;
  Optimum careful = minimise_carefully(model);
  return careful.status == Optimum::kNotFound ? std::move(quick) : std::move(careful);
}

}  // namespace fewbits
