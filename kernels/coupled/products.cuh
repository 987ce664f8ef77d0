// H_i times node i's stack of a vector, for every node and trial, in either layout of a batch.
#pragma once

#include "coupled/view.hpp"
#include "cuda/launch.cuh"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

/// A thread for each stacked entry and trial. H is symmetric, so neighbouring entries read neighbouring numbers.
template <class Args, bool gather_only>
__global__ void __launch_bounds__(kLargestBlock, 1)
    stacked_product_kernel(const __grid_constant__ Args args, const Array from, const Array to) {
  const Index width = args.batch.width, place = thread_number() / width, entry = place % args.shape.stacked;
  const At<double> at{place / args.shape.stacked, thread_number() % width, width};
  if (at.tile * width + at.lane >= args.batch.count) return;
  const CoupledView& problem = args.instance(at.tile).problem;
  if (entry >= problem.stacked) return;
  const Column<double> x = at(from);
  double sum = 0;
  if (gather_only) {
    if (problem.variable[entry] >= 0) sum = x[problem.variable[entry]];
  } else {
    const CoupledNode& node = problem.node[problem.stack_node[entry / 8]];
    const double* column = problem.hessian + node.hessian + (entry - node.stack);
    const std::int32_t* variable = problem.variable + node.stack;
    for (Index k = 0; k < node.stack_size; ++k) sum = fma(column[k * node.pitch()], x[variable[k]], sum);
  }
  at(to).set(entry, sum);
}

/// `gathered` is scratch of the size of `to`. Resampled trials share no matrix, so cuBLAS has nothing to offer them.
template <class Args>
void stacked_products(const Gpu& gpu, const Args& args, const Array& from, const Array& gathered, const Array& to) {
  const Batch& batch = args.batch;
  const Index threads = batch.tiles() * args.shape.stacked * batch.width;
  if (gpu.blas == nullptr || batch.resampled) {
    launch_threads(gpu, threads, stacked_product_kernel<Args, false>, args, from, to);
    return;
  }
  launch_threads(gpu, threads, stacked_product_kernel<Args, true>, args, from, gathered);
  for (Index c = 0; c < args.shape.class_count; ++c) {
    const SizeClass& group = args.shape.classes[c];
    const Index size = group.stack_size, pitch = round_up(size, 8), width = batch.width;
    const double* hessian = args.shape.hessian + group.hessian;
    if (width == 1) {  // trials are the rows
      const Product p{batch.count,           size,    size,    gathered.data + group.stack,
                      gathered.rows,         1,       hessian, pitch,
                      to.data + group.stack, to.rows, false};
      blas_multiply(gpu, p, pitch, size * pitch, pitch, group.count);
      continue;
    }
    for (Index tile = 0; tile < batch.tiles(); ++tile) {  // trials are the columns
      const Index at = (tile * to.rows + group.stack) * width;
      const Product p{size, width, size, hessian, pitch, 1, gathered.data + at, width, to.data + at, width, false};
      blas_multiply(gpu, p, size * pitch, pitch * width, pitch * width, group.count);
    }
  }
}

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
