find_package(benchmark REQUIRED)
add_executable(kernel_benchmarks kernel_benchmarks.cpp ../kernels/cpu/product.cpp)
compile_for_cpu(kernel_benchmarks ${widest_cpu_target})
target_link_libraries(kernel_benchmarks PRIVATE benchmark::benchmark_main)
