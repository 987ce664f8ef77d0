#include "cpu/product.hpp"

#include "cpu/simd.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace {

// A patch of C stays in registers: 24 of AVX-512's 32, or 12 of 16.
constexpr int kRows = 6, kTall = 10, kVectors = kWidth == 8 ? 4 : 3, kSums = kWidth == 8 ? 24 : 12;

/// Where the prefetching stands, and how far it moves for each k of a patch.
struct Cursor {
  const char* at;
  Index step;
};

/// Spreads the fetching of `upcoming` over some turns. A step of two lines still fetches all, since the processor
/// completes each pair.
Cursor cursor_over(const Product& p, Upcoming upcoming, Index turns) {
  return {static_cast<const char*>(upcoming.bytes > 0 ? upcoming.start : p.a),
          lesser(128, static_cast<unsigned>(upcoming.bytes) / static_cast<unsigned>(greater(1, turns)))};
}

template <int rows, int vectors>
void patch(const Product& p, Index row, Index column, Cursor& cursor) {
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
  const Cursor from = cursor;
  cursor.at += p.k * from.step;
  const char* ahead = from.at;
#pragma GCC unroll 2
  for (Index k = p.k; k > 0; --k, a += a_column, b += b_row, ahead += from.step) {
    prefetch(ahead, 1);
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
void patch_up_to(const Product& p, Index row, Index column, Index m, Index n, Cursor& cursor) {
  if constexpr (rows > 1) {
    if (m < rows) return patch_up_to<rows - 1, vectors>(p, row, column, m, n, cursor);
  }
  if constexpr (vectors > 1) {
    if (n < vectors) return patch_up_to<rows, vectors - 1>(p, row, column, m, n, cursor);
  }
  if constexpr (rows * vectors <= kSums) {
    patch<rows, vectors>(p, row, column, cursor);
  } else {
    __builtin_trap();  // no caller asks for more sums than the registers hold
  }
}

/// So few columns take tall patches, to have enough sums under way.
void multiply_narrow(const Product& p, Upcoming upcoming) {
  Cursor cursor = cursor_over(p, upcoming, ceil_div(p.m, kTall) * p.k);
  evenly(p.m, kTall,
         [&](Index i, Index m) { patch_up_to<kTall, kSums / kTall>(p, i, 0, m, ceil_div(p.n, kWidth), cursor); });
}

void multiply_shallow(const Product& p, Upcoming upcoming) {
  if (p.n <= kSums / kTall * kWidth) return multiply_narrow(p, upcoming);
  const Index vectors = ceil_div(p.n, kWidth), panels = greater(1, ceil_div(vectors, kVectors));
  const Index rows = vectors > 2 * panels ? kSums / kVectors : kRows;
  Cursor cursor = cursor_over(p, upcoming, panels * ceil_div(p.m, rows) * p.k);
  const auto one = [&](Index i, Index m, Index j, Index n) {
    patch_up_to<kRows, kVectors>(p, i, j * kWidth, m, n, cursor);
  };
  if (p.m >= p.k) {  // B stays in the cache, while A and C are passed once, front to back
    evenly(p.m, rows, [&](Index i, Index m) { evenly(vectors, kVectors, [&](Index j, Index n) { one(i, m, j, n); }); });
  } else {
    evenly(vectors, kVectors, [&](Index j, Index n) { evenly(p.m, rows, [&](Index i, Index m) { one(i, m, j, n); }); });
  }
}

/// So few rows cannot hide the wait for B, so long patches read it in as few passes as the registers allow.
template <int rows, int longest>
void multiply_thin(const Product& p, Upcoming upcoming) {
  const Index vectors = ceil_div(p.n, kWidth);
  Cursor cursor = cursor_over(p, upcoming, ceil_div(vectors, longest) * p.k);
  evenly(vectors, longest, [&](Index j, Index n) { patch_up_to<rows, longest>(p, 0, j * kWidth, rows, n, cursor); });
}

}  // namespace

void multiply(const Product& p, Upcoming upcoming) {
  if (p.m == 1) return multiply_thin<1, 12>(p, {});
  if (p.m == 2) return multiply_thin<2, 5>(p, upcoming);
  if (p.k <= kDepth) return multiply_shallow(p, upcoming);
  evenly(p.k, kDepth * 2 / 3, [&](Index k, Index depth) {
    const Product part = p.layer(k, depth);
    multiply_shallow(part, k + depth < p.k ? Upcoming{part.b + depth * p.b_row, 8 * depth * p.b_row} : upcoming);
  });
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
