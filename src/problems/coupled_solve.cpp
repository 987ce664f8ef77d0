// The constants and the optimum of a coupled problem, from products with its sparse Hessian.
#include <Eigen/Core>
#include <algorithm>

#include "problems/coupled.hpp"
#include "support/parallel.hpp"
#include "support/rounding.hpp"

namespace fewbits {
namespace {

constexpr Index kDenseVariables = 500, kDenseIfTight = 1500;  // up to which a dense decomposition beats Lanczos
constexpr double kTight = 1e-7;                               // as a residual; the eigenvalue errs by about its square

Reals reals_of(const Vector& x) { return {x.begin(), x.end()}; }

/// Loosens the tolerance until Lanczos meets it; the residual tells how far that went.
Eigenvalue settle(const Operator& apply, Index size, double tolerance) {
  for (; tolerance < 1e3; tolerance *= 100) {
    if (const auto found = largest_eigenvalue(apply, size, tolerance, 300)) return *found;
  }
  fail({"[problem]"}, "the Hessian's eigenvalues cannot be computed; scale the costs to moderate numbers");
}

}  // namespace

std::optional<Vector> project_on_polytope(const Matrix& a, const Vector& b, const Vector& point) {
  // Lawson and Hanson's reduction of least distance to nonnegative least squares, and their active-set method for it.
  const Vector excess = a * point - b;
  const double scale = excess.maxCoeff();
  if (!(scale > 0)) return point;
  const Index size = a.cols();
  Matrix e(size + 1, a.rows());
  e << -a.transpose(), excess.transpose() / scale;
  const Vector goal = Vector::Unit(size + 1, size);
  Vector weights = Vector::Zero(a.rows());
  std::vector<Index> active;
  for (Index turn = 0; turn < 30 * a.rows(); ++turn) {
    Vector gain = e.transpose() * (goal - e * weights);
    gain(std::span(active)).setZero();
    Index entering = 0;
    if (gain.maxCoeff(&entering) <= 1e-14) break;
    for (active.push_back(entering); !active.empty();
         std::erase_if(active, [&](Index face) { return weights[face] <= 0; })) {
      const Vector best = least_squares(e(Eigen::all, std::span(active)), goal), now = weights(std::span(active));
      double step = 1;
      Index leaving = -1;
      for (Index k = 0; k < best.size(); ++k) {
        const double room = now[k] > 0 ? now[k] / (now[k] - best[k]) : 0;
        if (best[k] <= 0 && room <= step) std::tie(step, leaving) = std::pair(room, active[k]);
      }
      weights(std::span(active)) = (now + step * (best - now)).cwiseMax(0);
      if (leaving < 0) break;
      weights[leaving] = 0;
    }
  }
  const Vector residual = e * weights - goal;
  if (residual.norm() < 1e-7) return {};
  return point - scale * residual.head(size) / residual[size];
}

Curvature CoupledProblem::find_curvature(double tolerance) const {
  const bool tight = tolerance == kTight;
  if (variables <= (tight ? kDenseIfTight : kDenseVariables)) {
    Matrix whole = Matrix::Zero(variables, variables);
    for (Index i = 0; i < nodes(); ++i) {
      whole(reads(i), reads(i)) += weight * hessian(i);
    }
    const Vector values = symmetric_eigenvalues(whole);
    return {values[0], values[variables - 1]};
  }
  double unit = 0;
  for (const Curvature& each : local) unit = std::max({unit, weight * each.largest, -weight * each.smallest});
  if (unit == 0) return {0, 0};
  // Lanczos measures its tolerance against the eigenvalue, so both ends are moved well away from 0.
  const auto shifted = [&](double sign, double shift) -> Operator {
    return [=, this](const Vector& x) -> Vector { return sign / unit * hessian_times(x) + shift * x; };
  };
  const auto safe = [&](const Eigenvalue& found) {
    return found.value + (tight && found.residual < 100 * kTight * found.value ? 0 : found.residual);
  };
  const double top = safe(settle(shifted(1, 1), variables, tight ? tolerance : 1e-2)) - 1;
  const double shift = 1.25 * std::abs(top), bottom = shift - safe(settle(shifted(-1, shift), variables, tolerance));
  return {unit * bottom, unit * top};
}

Curvature CoupledProblem::curvature() const {
  return curvature_.get([&] { return variables <= kDenseVariables ? rough : find_curvature(kTight); });
}

double CoupledProblem::squared_frobenius_norm() const {
  return frobenius_norm_.get([&] { return find_frobenius_norm(); });
}

/// Each row of the Hessian is assembled alone, from the stacks that hold its variable.
double CoupledProblem::find_frobenius_norm() const {
  double total = 0;
  std::vector<double> row(variables);
  for (Index i = 0; i < nodes(); ++i) {
    const std::vector<std::int32_t> holders = members(i);
    for (Index j = node[i].block; j < node[i].block + node[i].size; ++j) {
      for (const Index other : holders) {
        const double* from = hessian(other).col(place_in_stack(other, j)).data();
        for (const Index variable : reads(other)) row[variable] += *from++;
      }
      for (const Index other : holders) {
        for (const Index variable : reads(other)) total += std::pow(std::exchange(row[variable], 0), 2);
      }
    }
  }
  return weight * weight * total;
}

double CoupledProblem::squared_local_norms() const {
  double total = 0;
  for (Index i = 0; i < nodes(); ++i) total += hessian(i).squaredNorm();
  return total;
}

std::optional<double> CoupledProblem::resolved_optimum() const {
  if (!solved) return {};
  return std::abs(optimum_value) > levels(0, 0, 1).objective ? optimum_value : 0;
}

double CoupledProblem::initial_gap() const { return gap(as_vector(start)); }

/// Accelerated proximal gradient with restarts, until only rounding moves the iterate.
void CoupledProblem::find_optimum() {
  const double convexity = rough.smallest + regularizer.l2,
               length = 1 / (1.05 * std::max({rough.largest, regularizer.l2, 1e-100}));
  if (convexity * length < -1e-9) return;
  const bool strong = convexity * length > 1e-13;
  const double most = strong ? 1000 + 150 / std::sqrt(convexity * length)
                             : std::clamp(2e10 / static_cast<double>(hessians.size()), 2e3, 2e5);
  const double pull = length * gradient(Vector::Zero(variables)).norm();
  Vector x = as_vector(start), y = x;
  double best = kInfinity, age = 0;
  for (Index k = 0, improved = 0; static_cast<double>(k) < most; ++k) {
    const Vector next = prox(y - length * gradient(y), length, true);
    const double moved = (next - y).norm(), size = next.norm() + pull;
    if (!std::isfinite(moved)) return;
    age = (y - next).dot(next - x) > 0 ? 0 : age + 1;
    y = next + age / (age + 3) * (next - x);
    x = next;
    if (moved < best / 2) std::tie(best, improved) = std::pair(moved, k);
    solved = moved <= 1e-17 * size || (moved <= 1e-13 * size && k - improved > std::max<Index>(8, k / 10));
    if (solved) break;
  }
  solved = solved || strong;
  if (solved) optimum = reals_of(x);
}

void CoupledProblem::solve() {
  const auto finite = [](double bound) { return std::isfinite(bound); };
  bounded = std::ranges::any_of(lower, finite) || std::ranges::any_of(upper, finite);
  if (bounded && regularizer.group > 0)
    fail(regularizer.group_place, "the group penalty cannot be combined with finite bounds; remove one of them");
  if (has_sets() && regularizer.l1 + regularizer.group > 0) {
    fail(regularizer.group_place, "l1 and group cannot be combined with a ball or a polytope; set them to 0");
  }
  if (!std::ranges::all_of(hessians, finite) || !std::ranges::all_of(linear_, finite)) {
    fail({"[problem]"}, "the costs overflow a double; scale the problem down");
  }
  local.resize(nodes());
  parallel_for(nodes(), [&](Index i) {
    const Vector values = symmetric_eigenvalues(hessian(i));
    local[i] = {values[0], values[values.size() - 1]};
  });
  rough = find_curvature(3e-4);
  if (rough.smallest + regularizer.l2 < 3e-3 * rough.largest) rough = curvature();
  optimum = start = reals_of(clip(Vector::Zero(variables)));
  find_optimum();
  if (!solved) {
    const bool convex = rough.smallest + regularizer.l2 >= -1e-9 * rough.largest;
    notes.push_back(fmt::format(
        "no optimum was found, since the objective is {}, so gap and distance are left out; a larger l2 would give one",
        convex ? "unbounded or too badly scaled" : "not convex"));
  }
  if (solved && optimum == start)
    notes.emplace_back("the start is already optimal, so there is nothing to converge to; lower l1 or group");
  optimum_value = objective(as_vector(optimum));
  slope = reals_of(gradient(as_vector(optimum)));
  find_sizes();
}

void CoupledProblem::find_sizes() {
  const Vector best = as_vector(optimum);
  double squared_gradients = 0;
  for (Index i = 0; i < nodes(); ++i) {
    largest_local = std::max(largest_local, local_norm(i));
    squared_gradients += (weight * local_gradient(i, gather(i, best))).squaredNorm();
    constants_size_ += weight * std::abs(constant[i]);
  }
  gradients_size_ = std::sqrt(squared_gradients);
  slopes_size_ = norm(slope) + regularizer.l2 * norm(optimum) +
                 (regularizer.l1 + regularizer.group) * std::sqrt(static_cast<double>(variables));
  const double size = norm(start) + norm(optimum) + (largest_local > 0 ? gradients_size_ / largest_local : 0);
  rounding = kRoundoff * (size > 0 ? size : 1);  // a quantizer stirs even an x that starts at an optimum of 0
}

CoupledLevels CoupledProblem::levels(double distance, double noise, double magnification) const {
  const double curvature = std::max({largest_local, rough.largest, -rough.smallest}) + regularizer.l2;
  const double size = rounding / kRoundoff + distance, point = kRoundoff * size + noise, drift = magnification * point;
  // An entry that a constraint or a kink holds is put back at each step, so only the others gather errors.
  const double of_gap = slopes_size_ * point + curvature * drift * (distance + drift);
  return {.point = point,
          .gradient = std::max(largest_local * point, kRoundoff * gradients_size_),
          .distance = drift,
          .gap = of_gap,
          .objective = of_gap + kRoundoff * (constants_size_ + size * (gradients_size_ + curvature * size))};
}

}  // namespace fewbits
