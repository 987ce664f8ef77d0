// Which node holds which rows, and what is done to the features first.
#include <gmock/gmock.h>

#include <numeric>

#include "data/preparation.hpp"
#include "data/split.hpp"
#include "helpers.hpp"

namespace fewbits::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;

Table table_with_targets(const std::vector<double>& targets) {
  Table table;
  for (const double y : targets) table.end_row(y);
  return table;
}

TEST(Splits, SortingIsStableAndTheFirstNodesGetMore) {
  const Shares shares = Split{Split::kSorted}.share(table_with_targets({1, -1, 1, -1, 0}), 2, {});
  EXPECT_THAT(shares.rows, ElementsAre(1, 3, 4, 0, 2));
  EXPECT_THAT(shares.first, ElementsAre(0, 3, 5));
}

TEST(Splits, EveryRowIsHeldOnce) {
  std::vector<double> targets(101);
  std::vector<Index> all(101);
  std::iota(all.begin(), all.end(), 0);
  std::ranges::transform(all, targets.begin(), [](Index row) { return std::sin(row); });
  for (const Split& split :
       {Split{Split::kCyclic}, Split{Split::kShuffled}, Split{Split::kDirichlet, 1e-9}, Split{Split::kDirichlet, 3}}) {
    const Shares shares = split.share(table_with_targets(targets), 7, {});
    EXPECT_NE(shares.rows, all);
    EXPECT_TRUE(std::ranges::is_permutation(shares.rows, all) && std::ranges::is_sorted(shares.first));
    EXPECT_EQ(shares.first.back(), 101);
  }
}

TEST(Splits, DirichletSharesHaveTheirVariance) {
  const Table one_class = table_with_targets(std::vector(1000, 1.0));
  for (const double concentration : {0.1, 1.0, 20.0}) {
    double squares = 0;
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
      const Shares shares = Split{Split::kDirichlet, concentration}.share(one_class, 5, {seed, 0});
      for (int i = 0; i < 5; ++i)
        squares += std::pow(static_cast<double>(shares.first[i + 1] - shares.first[i]) / 1000 - 0.2, 2);
    }
    EXPECT_NEAR(squares / 1500 / (0.16 / (5 * concentration + 1)), 1, 0.15) << concentration;
  }
}

/// Of rows with three features, one after another.
Table table_of_rows(const std::vector<double>& entries) {
  Table table;
  table.features = 3;
  for (Index e = 0; e < std::ssize(entries); ++e) {
    table.add(e % 3, entries[e]);
    if (e % 3 == 2) table.end_row(0);
  }
  return table;
}

void expect_rows(const Table& table, const std::vector<double>& wanted) {
  std::vector<double> entries(table.rows() * table.features);
  for (Index r = 0; r < table.rows(); ++r) table.add_row_to(r, 1, &entries[r * table.features]);
  EXPECT_THAT(entries, Pointwise(DoubleNear(1e-15), wanted));
}

TEST(Preparation, ScalesAsTheTrainingDataSaysAndLeavesConstantColumns) {
  const auto expect_prepared = [](const Preparation& preparation, const std::vector<double>& of_train,
                                  const std::vector<double>& of_test) {
    Table train = table_of_rows({0, 4, 3, -8, 4, 1}), test = table_of_rows({4, 0, 0});
    preparation.apply(train, &test);
    expect_rows(train, of_train);
    expect_rows(test, of_test);
  };
  expect_prepared({Preparation::kStandard}, {1, 4, 1, -1, 4, -1}, {2, 0, -2});
  expect_prepared({Preparation::kMax}, {0, 4, 1, -1, 4, 1.0 / 3}, {0.5, 0, 0});
  expect_prepared({Preparation::kRows, true},
                  {
                      0,
                      0.8,
                      0.6,
                      1,
                      -8.0 / 9,
                      4.0 / 9,
                      1.0 / 9,
                      1,
                  },
                  {1, 0, 0, 1});
}

}  // namespace
}  // namespace fewbits::testing
