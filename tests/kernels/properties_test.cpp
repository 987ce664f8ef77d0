// Seeded property tests of the quantizers, the prox, the skipping of steps, the projection and the statistics.
#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <Eigen/Core>

#include <cstring>

#include "math/polytope.hpp"
#include "problems/coupled.hpp"
#include "svrg/skip.hpp"
#include "verify/statistics.hpp"

namespace fewbits::kernels {
namespace {

double between(double low, double high) {
  return low + (high - low) * *rc::gen::resize(100, rc::gen::inRange(0, 1 << 20)) * 0x1p-20;
}
int whole(int low, int high) { return *rc::gen::resize(100, rc::gen::inRange(low, high + 1)); }
double maybe_zero(double high) { return whole(0, 2) == 0 ? 0 : between(0, high); }

void check(const std::function<void()>& property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = 1000;
  const auto result = rc::detail::checkTestable([&] { property(); }, rc::detail::TestMetadata(), parameters);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << report.str();
}

TEST(Property, AValueInRangeIsWithinHalfACell) {
  check([] {
    const double length = std::exp(between(-20, 20)), midpoint = length * between(-3, 3),
                 value = midpoint + length * between(-0.5, 0.5);
    const int bits = whole(1, 52);
    const Interval even = make_interval(length, bits, Levels::kMidrise),
                   dither = make_interval(length, bits, Levels::kDithered);
    const double rounding = 2e-15 * length;
    double overflows = 0;
    RC_ASSERT(abs(midrise(value, midpoint, even) - value) <= even.cell / 2 + rounding);
    RC_ASSERT(abs(midtread(value, midpoint, even) - value) <= even.cell / 2 + rounding);
    RC_ASSERT(abs(dithered(value, midpoint, dither, between(0, 1)) - value) <= dither.cell / 2 + rounding);
    RC_ASSERT(abs(nearest(value, midpoint, dither.cell, dither.per_cell, dither.codes - 0.5, overflows) - value) <=
              dither.cell * 0.501 + rounding);
  });
}

TEST(Property, DitherWellInsideItsIntervalNeedsNoClamp) {
  check([] {
    const Interval in = make_interval(std::exp(between(-200, 200)), whole(1, 52), Levels::kDithered);
    for (const double share : {-1.0, 1.0, between(-1, 1)}) {
      const double value = share * kInside * in.half;
      for (const double u : {0.0, 1 - 0x1p-32, between(0, 1)})
        RC_ASSERT(dithered<true>(value, 0.0, in, u) == dithered(value, 0.0, in, u));
    }
  });
}

TEST(Property, RoundingGoesToANeighbouringLevel) {
  check([] {
    const Grid grid = make_grid(std::exp(between(-200, 200)), whole(2, 31));
    const double value = grid.peak * between(-1, 1);
    double spread = 0;
    const double result = round_to_grid(value, grid, between(0, 1), spread);
    RC_ASSERT(abs(result - value) <= grid.cell * (1 + 1e-6));
    RC_ASSERT(abs(result) <= grid.peak * (1 + 1e-15));
    RC_ASSERT(spread <= 0.25);
  });
}

TEST(Property, NoOtherPointBeatsTheProx) {
  check([] {
    const double step = between(0.01, 2), l1 = maybe_zero(1), l2 = maybe_zero(3), group = maybe_zero(1);
    const std::array v{between(-3, 3), between(-3, 3)};
    const auto cost = [&](double a, double b) {
      return (std::pow(a - v[0], 2) + std::pow(b - v[1], 2)) / (2 * step) + l1 * (abs(a) + abs(b)) +
             l2 / 2 * (a * a + b * b) + group * std::hypot(a, b);
    };
    std::array x = v, sum = v;
    svrg_step::group_prox(make_prox(step, l1, l2, group), x.data(), sum.data(), 2);
    RC_ASSERT(cost(x[0], x[1]) <= cost(x[0] + between(-0.01, 0.01), x[1] + between(-0.01, 0.01)) + 1e-12);
  });
}

std::vector<svrg::Skip> skips_of(int steps, double ridge) {
  std::vector<svrg::Skip> table{{1, 0, 0}};
  for (int j = 0; j < steps; ++j) {
    const double decay = max(1e-280, table[j].decay / (1 + ridge));
    table.push_back({decay, table[j].sum + decay, table[j].sum_of_sums + table[j].sum + decay});
  }
  return table;
}

TEST(Property, ComingToRestGivesTheBytesOfTheLongWay) {
  int rested = 0;
  check([&] {
    const int most = whole(1, 600), k = whole(1, most);
    const double l2 = maybe_zero(whole(0, 1) == 0 ? 50 : 0.01), h = between(-1, 1), start = between(-2, 2);
    svrg::Instance in{};
    in.step = between(0.001, 0.2);
    in.prox = make_prox(in.step, between(0, 2), l2, 0);
    const std::vector<svrg::Skip> table = skips_of(most, in.step * l2);
    in.skips = table.data();
    double x = start, sum = 1, expected = start, expected_sum = 1;
    if (svrg_step::Resting(in, most)(h, table[k].sum, x, sum)) {
      svrg_step::skip_pieces(in, h, k, expected, expected_sum);
      ++rested;
    }
    RC_ASSERT(x == expected && sum == expected_sum);
  });
  EXPECT_GT(rested, 200);
}

TEST(Property, SkippingEqualsThePlainLoop) {
  check([] {
    const int kind = whole(0, 2), k = whole(0, 1) == 0 ? whole(1, 8) : whole(1, 3000);
    const double step = between(0.001, 0.2), l2 = maybe_zero(whole(0, 1) == 0 ? 50 : 1e-6),
                 box = kind == 1 ? between(0.1, 2) : kInfinity;
    const std::vector<svrg::Skip> table = skips_of(k, step * l2);
    const std::array lower{-box, -box}, upper{box, box};
    std::array h{between(-1, 1), between(-1, 1)}, x{clamp(between(-2, 2), -box, box), maybe_zero(0.1)}, plain = x;
    std::array<double, 2> plain_sum{};
    svrg::Instance in{};
    in.problem.lower = lower.data();
    in.problem.upper = upper.data();
    in.problem.bounded = kind == 1;
    in.step = step;
    in.prox = make_prox(step, maybe_zero(1), l2, kind == 2 ? between(0.01, 1) : 0);
    in.skips = table.data();
    for (int t = 0; t < k; ++t) {
      for (int j = 0; j < 2; ++j) plain[j] = soft_threshold(plain[j] - step * h[j], in.prox.threshold);
      const double factor = max(1 - in.prox.radius / std::hypot(plain[0], plain[1]), 0) / (1 + step * l2);
      for (int j = 0; j < 2; ++j) plain_sum[j] += plain[j] = clamp(plain[j] * factor, -box, box);
    }
    std::array<double, 8> state{x[0], x[1], 0, 0, h[0], h[1]};
    const double* sum = &state[2];
    if (kind == 2) svrg_step::skip_group(in, {state.data(), 2}, 2, k);
    for (int j = 0; j < 2; ++j) {
      if (kind < 2) svrg_step::Mover<double>(in).skip({&state[j], 2}, j, 1, k);
      RC_ASSERT(abs(state[j] - plain[j]) <= 1e-10 * (1 + abs(plain[j])));
      RC_ASSERT(abs(sum[j] - plain_sum[j]) <= 1e-10 * (k + abs(plain_sum[j])));
    }
  });
}

TEST(Property, TheTwoPolytopeProjectionsAgree) {
  check([] {
    const Index size = whole(1, 5), count = whole(1, 12);
    Matrix faces(size + 1, count);
    Vector inside(size), point(size);
    for (Index j = 0; j < size; ++j) std::tie(inside[j], point[j]) = std::pair(between(-1, 1), between(-5, 5));
    for (Index f = 0; f < count; ++f) {  // whole-number normals, so that faces repeat and vertices are degenerate
      for (Index j = 0; j < size; ++j) faces(j, f) = whole(-2, 2);
      if (faces.col(f).head(size).isZero()) faces(0, f) = 1;
      faces.col(f).head(size).normalize();
      faces(size, f) = faces.col(f).head(size).dot(inside) + maybe_zero(1);
    }
    const auto wanted = project_on_polytope(faces.topRows(size).transpose(), faces.row(size).transpose(), point);
    std::vector<double> scratch(polytope_scratch(size));
    PolytopeProjector(faces.data(), count, size, {scratch.data(), 1}).project({point.data(), 1});
    RC_ASSERT(wanted.has_value());
    RC_ASSERT((point - wanted.value_or(inside)).norm() <= 1e-10);
  });
}

TEST(Property, MomentsDoNotDependOnOrderOrGrouping) {
  check([] {
    std::vector<double> values(whole(2, 40));
    const double range = whole(0, 1) == 0 ? 1 : 700;
    for (double& value : values) value = between(-1, 1) * std::exp(between(-range, range));
    Moments forward, backward, part;
    long double sum = 0, size = 0, squares = 0;
    for (const double value : values) forward.add(value);
    for (auto value = values.rbegin(); value != values.rend(); ++value) {
      part.add(*value);
      if (whole(0, 3) == 0) backward.merge(std::exchange(part, {}));
      sum += *value;
      size += abs(*value);
    }
    part.merge(backward);
    RC_ASSERT(std::memcmp(static_cast<void*>(&forward), static_cast<void*>(&part), sizeof part) == 0);
    const auto n = static_cast<long double>(values.size());
    for (const double value : values) squares += (value - sum / n) * (value - sum / n);
    RC_ASSERT(std::abs(estimate(forward).mean - sum / n) <= 2e-16 * size / n);
    RC_ASSERT(std::abs(estimate(forward).standard_error - std::sqrt(squares / n / (n - 1))) <= 1e-15 * size / n);
  });
}

}  // namespace
}  // namespace fewbits::kernels
