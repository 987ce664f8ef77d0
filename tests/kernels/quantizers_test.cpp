#include "math/quantizers.hpp"

#include <gtest/gtest.h>

#include <array>
#include <set>
#include <utility>

#include "math/philox.hpp"

namespace fewbits::kernels {
namespace {

constexpr double kLargestUniform = 1 - 0x1p-32;

double draw(Index i, Index trial = 0) { return uniforms<double>({9, 0, 0}, trial, i / 4).at[i % 4]; }

TEST(Dither, UsesExactlyTwoToTheNCodes) {
  for (const int bits : {1, 3, 8}) {
    const Interval interval = make_interval(2, bits, Levels::kDithered);
    std::set<double> codes;
    for (Index i = 0; i < 40000; ++i) {  // also from beyond both ends
      codes.insert(
          std::round((dithered(3 * draw(i, 1) - 1.5, 0.0, interval, draw(i)) / interval.cell) - (1 - draw(i))) + 0.0);
    }
    EXPECT_EQ(std::ssize(codes), 1 << bits);
  }
}

TEST(Dither, ErrorIsUniformWhateverTheValue) {
  constexpr int kDraws = 40000, kBins = 8;
  const Interval interval = make_interval(3, 2, Levels::kDithered);  // cells of 1
  for (const double value : {-1.5, -0.3, 0.0, 0.5, 1.5}) {
    std::array<double, kBins> bins{};
    double with_next = 0, before = 0;
    for (Index i = 0; i < kDraws; ++i) {
      const double error = dithered(7 + value, 7.0, interval, draw(i)) - (7 + value);
      bins.at(static_cast<int>((error + 0.5) * kBins * (1 - 1e-12))) += 1;
      with_next += error * std::exchange(before, error);
    }
    for (const double count : bins)
      EXPECT_NEAR(count, 1.0 * kDraws / kBins, 4.5 * std::sqrt(1.0 * kDraws / kBins)) << value;
    EXPECT_NEAR(12 * with_next / kDraws, 0, 4.5 / std::sqrt(kDraws));
  }
}

TEST(Dither, AveragingNodesDividesTheVariance) {
  constexpr int kNodes = 16, kRounds = 20000;
  const Interval interval = make_interval(3, 2, Levels::kDithered);
  double variance = 0;
  for (Index round = 0; round < kRounds; ++round) {
    double mean = 0;
    for (Index node = 0; node < kNodes; ++node)
      mean += (dithered(0.3, 0.0, interval, draw(node, round)) - 0.3) / kNodes;
    variance += mean * mean / kRounds;
  }
  EXPECT_NEAR(variance * 12 * kNodes, 1, 0.045);
}

TEST(Quantizers, LevelsByHand) {
  const Interval interval = make_interval(4, 2, Levels::kMidrise);
  EXPECT_EQ(midrise(10.0, 10.0, interval), 10.5);
  EXPECT_EQ(midrise(8.9, 10.0, interval), 8.5);
  EXPECT_EQ(midrise(99.0, 10.0, interval), 11.5);
  EXPECT_EQ(midtread(10.0, 10.0, interval), 10);
  EXPECT_EQ(midtread(9.5, 10.0, interval), 9);
  EXPECT_EQ(midtread(99.0, 10.0, interval), 12);
  double overflows = 0;
  EXPECT_EQ(nearest(0.0, 0.0, 1, 1, 1.5, overflows), -0.5) << "a tie goes down";
  EXPECT_EQ(nearest(0x1p-11, 0.0, 1, 1, 1.5, overflows), -0.5) << "and so does the band above it";
  EXPECT_EQ(nearest(1.5, 0.0, 1, 1, 1.5, overflows), 1.5);
  EXPECT_EQ(overflows, 0);
  EXPECT_EQ(nearest(-1.6, 0.0, 1, 1, 1.5, overflows), -1.5);
  EXPECT_EQ(overflows, 1);
}

TEST(Quantizers, NothingToQuantizeGivesNoNaN) {
  for (const double length : {0.0, 1e-320}) {
    EXPECT_EQ(dithered(1.0, 2.0, make_interval(length, 8, Levels::kDithered), 0.3), 2);
    EXPECT_EQ(midrise(1.0, 2.0, make_interval(length, 8, Levels::kMidrise)), 2);
    EXPECT_EQ(midtread(1.0, 2.0, make_interval(length, 8, Levels::kPrinted)), 2);
  }
  double total = 0;
  EXPECT_EQ(round_to_grid(0.0, make_grid(0, 8), 0.0, total), 0);
  EXPECT_EQ(sparsify(0.0, 0, 0.0, total), 0);
  EXPECT_EQ(total, 0);
  EXPECT_EQ(round_to_grid(1e-200, make_grid(1e-200, 2), 0.5, total), 1e-200) << "no epsilon swallows a small value";
}

TEST(StochasticRounding, MinusAQuarterGoesDownAQuarterOfTheTime) {
  double down = 0, spread = 0;
  for (int i = 0; i < 1024; ++i) {
    const double result = round_to_grid(-0.25, make_grid(1, 2), i / 1024.0, spread);
    ASSERT_TRUE(result == -1 || result == 0);
    down -= result;
  }
  EXPECT_EQ(down, 256);
  EXPECT_EQ(spread, 1024 * 0.25 * 0.75);
}

TEST(StochasticRounding, AValueOnTheGridDoesNotMove) {
  for (const double u : {0.0, kLargestUniform}) {
    double fraction = 0;
    for (const double z : {0.0, -3.0, 0x1p30 - 1}) EXPECT_EQ(round_randomly(z, u, fraction), z);
    for (Index i = 0; i < 2000; ++i) {
      const Grid grid = make_grid(0.1 + draw(i), 31);
      ASSERT_EQ(round_randomly(grid_position(-grid.peak, grid), u, fraction), -grid.levels);
    }
  }
}

TEST(Sparsification, IsUnbiased) {
  double sum = 0, kept = 0;
  for (int i = 0; i < 1024; ++i) sum += sparsify(-0.5, 4, i / 1024.0, kept);
  EXPECT_EQ(sum / 1024, -0.5);
  EXPECT_EQ(kept, 128);
}

}  // namespace
}  // namespace fewbits::kernels
