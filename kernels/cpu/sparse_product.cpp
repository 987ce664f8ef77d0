// `multiply_sparse`. A row of C stays in registers while the rows of B that A's nonzeros name are added to it, from a
// panel that fits in the first-level cache.
#include "cpu/product.hpp"
#include "cpu/simd.hpp"
#include "math/pack.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace {

constexpr int kPanelVectors = 13;
constexpr Index kPanelDepth = 48;  // at most 53, so that a double holds a bit for each
constexpr Index kRowsAtOnce = 1024, kRowsAhead = 8;

/// Copies the rows of B to where no register straddles two cache lines. Returns whether they are finite.
template <class P>
bool copy_panel(const Product& p, P* panel) {
  P sum(0.0);
  for (Index k = 0; k < p.k; ++k) {
    prefetch<sizeof(P)>(p.b + (k + kRowsAhead) * p.b_row);
    panel[k] = load<P>(p.b + k * p.b_row);
    sum = sum + panel[k];
  }
  return lanes_set(!(abs(sum) < P(kInfinity))) == 0;
}

/// Bit k of nonzero[i] tells of A's entry in row i and column k.
void find_nonzeros(const Product& p, std::uint64_t* nonzero) {
  const auto present = [](const double* a) FEWBITS_FLAT { return !(load<Simd>(a) == Simd(0.0)); };
  if (p.a_column == 1) {
    for (Index i = 0; i < p.m; ++i) {
      std::uint64_t bits = 0;
      for (Index k = 0; k < p.k; k += kWidth) bits |= std::uint64_t{lanes_set(present(p.a + i * p.a_row + k))} << k;
      nonzero[i] = bits & ((std::uint64_t{1} << p.k) - 1);
    }
    return;
  }
  for (Index i = 0; i < p.m; i += kWidth) {
    Simd sum(0.0), bit(1.0);
    for (Index k = 0; k < p.k; ++k, bit = bit + bit) sum = sum + zero_unless(present(p.a + i + k * p.a_column), bit);
    double sums[kWidth];
    store(sums, sum);
    for (Index lane = 0; lane < kWidth; ++lane) nonzero[i + lane] = static_cast<Index>(sums[lane]);
  }
}

template <class P>
void add_panel(const Product& p, const std::uint64_t* nonzero, const P* panel) {
  const Index a_column = p.a_column, left = p.n - (P::kSize - 1) * kWidth;
  for (Index i = 0; i < p.m; ++i) {
    const double* a = p.a + i * p.a_row;
    double* c = p.c + i * p.c_row;
    prefetch<sizeof(P), Cache::kFirst>(c + 2 * p.c_row);
    P sum = p.accumulate ? load<P>(c) : P(0.0);
    for (std::uint64_t bits = nonzero[i]; bits != 0; bits &= bits - 1) {
      const Index k = __builtin_ctzll(bits);
      sum = fma(P(Simd(a[k * a_column])), panel[k], sum);
    }
    unrolled<P::kSize - 1>([&](int j) FEWBITS_FLAT { store(c + j * kWidth, sum.at[j]); });
    store_first(c + (P::kSize - 1) * kWidth, sum.at[P::kSize - 1], left);
  }
}

/// A product whose B is no larger than a panel.
template <int vectors = kPanelVectors>
void multiply_panel(const Product& p, const std::uint64_t* nonzero) {
  if constexpr (vectors > 1) {
    if (p.n <= (vectors - 1) * kWidth) return multiply_panel<vectors - 1>(p, nonzero);
  }
  Pack<Simd, vectors, kWidth> panel[kPanelDepth];
  if (!copy_panel(p, panel)) return multiply(p);  // 0 times infinity is not 0
  add_panel(p, nonzero, panel);
}

/// A product of at most kRowsAtOnce rows and kPanelDepth terms.
void multiply_by_panels(const Product& p) {
  std::uint64_t nonzero[kRowsAtOnce];
  find_nonzeros(p, nonzero);
  evenly(ceil_div(p.n, kWidth), kPanelVectors, [&](Index j, Index count) {
    Product part = p;
    part.n = lesser(count * kWidth, p.n - j * kWidth);
    part.b += j * kWidth;
    part.c += j * kWidth;
    multiply_panel(part, nonzero);
  });
}

}  // namespace

void multiply_sparse(const Product& p) {
  evenly(p.k, kPanelDepth, [&](Index k, Index depth) {
    evenly(p.m, kRowsAtOnce, [&](Index first, Index rows) {
      Product part = p.layer(k, depth);
      part.m = rows;
      part.a += first * p.a_row;
      part.c += first * p.c_row;
      multiply_by_panels(part);
    });
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
