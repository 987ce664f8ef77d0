#include <algorithm>
#include <vector>

#include "cublas_v2.h"
#include "cuda_runtime.h"

struct cublasContext {};

namespace {

/// A batch of column-major matrices, as op(X) with `rows` and `columns`.
struct Operand {
  const double* data;
  long rows, columns, leading, stride;
  bool transposed;

  long offset(long batch, long row, long column) const {
    return batch * stride + (transposed ? row * leading + column : column * leading + row);
  }
  bool valid(long count) const {
    if (rows < 0 || columns < 0 || leading < std::max(1L, transposed ? columns : rows) || stride < 0) return false;
    return rows * columns * count == 0 ||
           standin::is_device_range(data, 8 * (offset(count - 1, rows - 1, columns - 1) + 1));
  }
};

}  // namespace

const char* cublasGetStatusString(cublasStatus_t status) {
  return status == CUBLAS_STATUS_SUCCESS ? "success" : "invalid value";
}

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemmStridedBatched(cublasHandle_t handle, cublasOperation_t a_op, cublasOperation_t b_op, int m,
                                         int n, int k, const double* alpha, const double* a, int lda,
                                         long long a_stride, const double* b, int ldb, long long b_stride,
                                         const double* beta, double* c, int ldc, long long c_stride, int count) {
  if (handle == nullptr) return CUBLAS_STATUS_NOT_INITIALIZED;
  const Operand left{a, m, k, lda, a_stride, a_op == CUBLAS_OP_T}, right{b, k, n, ldb, b_stride, b_op == CUBLAS_OP_T},
      out{c, m, n, ldc, c_stride, false};
  if (count < 0 || !left.valid(count) || !right.valid(count) || !out.valid(count)) return CUBLAS_STATUS_INVALID_VALUE;
  ++standin::counts().blas_calls;
  std::vector<bool> written(std::max(0L, out.offset(count - 1, m - 1, n - 1) + 1));
  bool overlap = false;
  standin::as_device([&] {
    for (long entry = 0; entry < long{count} * m * n; ++entry) {
      const long batch = entry / m / n, row = entry % m, column = entry / m % n, at = out.offset(batch, row, column);
      double sum = 0;  // backwards and unfused, since cuBLAS promises no order
      for (long i = k - 1; i >= 0; --i) sum += a[left.offset(batch, row, i)] * b[right.offset(batch, i, column)];
      c[at] = *alpha * sum + (*beta == 0 ? 0 : *beta * c[at]);
      overlap = overlap || written[at];
      written[at] = true;
    }
  });
  return overlap ? CUBLAS_STATUS_INVALID_VALUE : CUBLAS_STATUS_SUCCESS;
}
