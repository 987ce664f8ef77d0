#include "cpu/product.hpp"

#include "cpu/simd.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace {

// A patch of C stays in registers: 24 of AVX-512's 32, or 12 of 16.
constexpr int kRows = kWidth == 8 ? 6 : 4;
constexpr int kVectors = kWidth == 8 ? 4 : 3;

template <int rows, int vectors>
void patch(const Product& p, Index row, Index column) {
  Simd sum[rows][vectors];
  double* c = p.c + row * p.c_row + column;
  FEWBITS_UNROLL
  for (int i = 0; i < rows; ++i) {
    FEWBITS_UNROLL
    for (int j = 0; j < vectors; ++j) sum[i][j] = p.accumulate ? load<Simd>(c + i * p.c_row + j * kWidth) : Simd(0.0);
  }
  const double* a = p.a + row * p.a_row;
  const double* b = p.b + column;
  const Index a_row = p.a_row, a_column = p.a_column, b_row = p.b_row, c_row = p.c_row, left = p.n - column;
  for (Index k = p.k; k > 0; --k, a += a_column, b += b_row) {
    Simd from_b[vectors];
    FEWBITS_UNROLL
    for (int j = 0; j < vectors; ++j) from_b[j] = load<Simd>(b + j * kWidth);
    FEWBITS_UNROLL
    for (int i = 0; i < rows; ++i) {
      const Simd from_a(a[i * a_row]);
      FEWBITS_UNROLL
      for (int j = 0; j < vectors; ++j) sum[i][j] = fma(from_a, from_b[j], sum[i][j]);
    }
  }
  FEWBITS_UNROLL
  for (int i = 0; i < rows; ++i) {
    FEWBITS_UNROLL
    for (int j = 0; j + 1 < vectors; ++j) store(c + i * c_row + j * kWidth, sum[i][j]);
    store_first(c + i * c_row + (vectors - 1) * kWidth, sum[i][vectors - 1], left - (vectors - 1) * kWidth);
  }
}

/// Calls the patch with `m` rows and `n` vectors, given that they are at most the template's.
template <int rows, int vectors>
void patch_up_to(const Product& p, Index row, Index column, Index m, Index n) {
  if constexpr (rows > 1) {
    if (m < rows) return patch_up_to<rows - 1, vectors>(p, row, column, m, n);
  }
  if constexpr (vectors > 1) {
    if (n < vectors) return patch_up_to<rows, vectors - 1>(p, row, column, m, n);
  }
  patch<rows, vectors>(p, row, column);
}

/// Cuts `total` into nearly equal parts of at most `most`, since a thin last part would starve the multipliers.
template <class F>
void evenly(Index total, Index most, F part) {
  const auto parts = static_cast<unsigned>(ceil_div(total, most));
  if (parts == 0) return;
  const Index size = static_cast<unsigned>(total) / parts, longer = total - size * parts;
  for (Index i = 0, at = 0; i < parts; ++i) {
    const Index count = size + (i < longer ? 1 : 0);
    part(at, count);
    at += count;
  }
}

}  // namespace

void multiply(const Product& p) {
  const Index vectors = ceil_div(p.n, kWidth);
  if (p.m == 1) {  // a long patch reads B front to back
    evenly(vectors, 12, [&](Index j, Index n) { patch_up_to<1, 12>(p, 0, j * kWidth, 1, n); });
    return;
  }
  evenly(vectors, kVectors, [&](Index j, Index n) {
    evenly(p.m, kRows, [&](Index i, Index m) { patch_up_to<kRows, kVectors>(p, i, j * kWidth, m, n); });
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
