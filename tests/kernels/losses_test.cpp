#include "math/losses.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace fewbits::kernels {
namespace {

TEST(Losses, ALogisticSumKeepsItsDigitsAtAnySize) {
  for (const double least : {-700.0, -3.0, 0.0, 30.0, 600.0}) {
    LogisticSum<double> sum;
    long double expected = 0;
    for (int row = 0; row < 1000; ++row) {
      const double score = least + (least == 0 ? 0 : 0.007 * row);
      sum.add(-score, -1);
      expected += std::log1p(std::exp(-static_cast<long double>(score)));
    }
    EXPECT_NEAR(sum.total() / static_cast<double>(expected), 1, 1e-14) << least;
    sum.add(NAN, 1);
    EXPECT_TRUE(std::isnan(sum.total()));
  }
}

TEST(Losses, TheQuickSlopeIsTheSlope) {
  for (int i = -6800; i <= 6800; ++i) {
    const double score = i * 0.1003, y = i % 2 == 0 ? 1 : -1, slope = -y / (1 + std::exp(score * y));
    ASSERT_NEAR(quick_slope(Loss::kLogistic, score, y), slope, 1e-15 * abs(slope));
  }
  EXPECT_EQ(quick_slope(Loss::kLogistic, -kInfinity, 1.0), -1);
  EXPECT_NEAR(quick_slope(Loss::kLogistic, kInfinity, 1.0), 0, 1e-299);
  EXPECT_TRUE(std::isnan(quick_slope(Loss::kLogistic, double{NAN}, 1.0)));
}

}  // namespace
}  // namespace fewbits::kernels
