// The CPU's matrix products against their definition, bit for bit.
#include <gtest/gtest.h>

#include <vector>

#include "kernels/usable_probes.hpp"

namespace fewbits::kernels {
namespace {

/// About `share` of the entries are not 0. Some follow the last, for whole registers to be read.
std::vector<double> drawn(Index count, Index tick, double share) {
  std::vector<double> entries(count + 8);
  for (Index i = 0; i < count; ++i) {
    const Four<double> u = uniforms<double>({7, 0, tick}, 0, i);
    entries[i] = u.at[0] < share ? u.at[1] - 0.5 : 0;
  }
  return entries;
}

void expect_defined_result(const Probes& probes, Product p, bool sparse) {
  const std::vector<double> before = drawn(p.m * p.c_row, 2, 1);
  std::vector<double> c = before;
  p.c = c.data();
  probes.multiply(p, sparse);
  for (Index at = 0; at < p.m * p.c_row; ++at) {
    const Index i = at / p.c_row, j = at % p.c_row;
    double sum = p.accumulate || j >= p.n ? before[at] : 0;
    for (Index k = 0; k < p.k && j < p.n; ++k) sum = fma(p.a[i * p.a_row + k * p.a_column], p.b[k * p.b_row + j], sum);
    ASSERT_TRUE(c[at] == sum || (std::isnan(c[at]) && std::isnan(sum)))
        << probes.target << ", " << p.m << " x " << p.n << " x " << p.k << ", entry " << at;
  }
}

void expect_defined_results(Index m, Index n, Index k, double last_of_b) {
  const std::vector<double> a = drawn(m * k, 0, 0.4);
  std::vector<double> b = drawn(k * n, 1, 1);
  b[k * n - 1] = last_of_b;
  for (const Probes& probes : usable_probes()) {
    for (const bool sparse : {false, true}) {
      expect_defined_result(probes, {m, n, k, a.data(), k, 1, b.data(), n, nullptr, n + 3, false}, sparse);
      expect_defined_result(probes, {m, n, k, a.data(), 1, m, b.data(), n, nullptr, n + 3, true}, sparse);
    }
  }
}

TEST(Product, IsOneChainOfSumsAtAnySize) {
  for (const Index m : {1, 2, 5, 13, 67}) {
    for (const Index n : {1, 4, 7, 16, 30, 109}) {
      for (const Index k : {1, 48, 99}) expect_defined_results(m, n, k, 1);
    }
  }
}

TEST(Product, ZeroTimesInfinityIsNotSkipped) {
  for (const double entry : {kInfinity, double{NAN}}) expect_defined_results(13, 30, 99, entry);
}

}  // namespace
}  // namespace fewbits::kernels
