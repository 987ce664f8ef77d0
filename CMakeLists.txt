cmake_minimum_required(VERSION 3.22)
project(fewbits VERSION 0.1.0 DESCRIPTION "Monte Carlo simulator for distributed optimization over few-bit links"
        LANGUAGES CXX)

# A family of methods is a name here, with a folder of that name in src/methods and in kernels.
set(FEWBITS_FAMILIES svrg pgm dsg asylpg)

option(FEWBITS_CUDA "Build the CUDA module if nvcc is found" ON)
option(FEWBITS_FOR_PACKAGE "Where no GPU is present, build for every generation of GPU" ${SKBUILD})
option(FEWBITS_HERE_ONLY "Build only the kernels that this machine would use" OFF)
option(FEWBITS_MPI "Build the MPI module if MPI is found" ON)
option(FEWBITS_TESTS "Build the tests" OFF)
option(FEWBITS_BENCH "Build the benchmarks" OFF)
option(FEWBITS_FUZZ "Build the libFuzzer targets; needs Clang" OFF)
option(FEWBITS_NATIVE_REFERENCE "Tune the host code for this machine, to time the reference at its best" OFF)
option(FEWBITS_WERROR "Treat warnings as errors" OFF)
set(FEWBITS_SANITIZE "" CACHE STRING "address or address,undefined")
set(FEWBITS_EXTRA_FAMILIES "" CACHE STRING "Folders of further families, each holding src/methods/NAME and kernels/NAME")

list(APPEND CMAKE_MODULE_PATH ${PROJECT_SOURCE_DIR}/cmake)
include(Toolchain)
include(Joining)
include(Cuda)
include(Dependencies)
include(Generated)
include(Kernels)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/src/(cli|mpi)/[^/]*$")
add_library(fewbits_objects OBJECT ${core_sources} ${extra_sources} kernels/cpu/device.cpp ${generated}/assets.cpp)
join_sources(fewbits_objects ${core_sources})
precompile(fewbits_objects ${fewbits_common_headers})
add_library(fewbits_internal INTERFACE)
target_include_directories(fewbits_internal INTERFACE src)
target_link_libraries(fewbits_internal INTERFACE fewbits_kernel_headers Eigen3::Eigen fmt::fmt ZLIB::ZLIB
                      OpenMP::OpenMP_CXX ${MUPARSER_LIBRARY} ${CMAKE_DL_LIBS})
target_compile_definitions(fewbits_internal INTERFACE EIGEN_DONT_PARALLELIZE)
if(FEWBITS_NATIVE_REFERENCE)
  target_compile_options(fewbits_internal INTERFACE -O3 -march=native -ffp-contract=fast)
else() # Eigen must not choose its blocking, and with it the order of its sums, by the processor that it finds.
  target_compile_definitions(fewbits_internal INTERFACE EIGEN_NO_CPUID)
endif()
target_link_libraries(fewbits_objects PRIVATE fewbits_internal)

# fewbits_core has the internals, for the program and the tests. The shared library is what gets installed.
add_library(fewbits_core STATIC $<TARGET_OBJECTS:fewbits_objects> ${cpu_kernel_objects})
target_link_libraries(fewbits_core PUBLIC fewbits_internal)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(fewbits_program ${cli_sources})
join_sources(fewbits_program ${cli_sources})
set_source_files_properties(src/cli/main.cpp PROPERTIES COMPILE_OPTIONS -O0) # CLI11, which runs once
set_target_properties(fewbits_program PROPERTIES OUTPUT_NAME fewbits)
target_link_libraries(fewbits_program PRIVATE fewbits_core)

if(MPI_CXX_FOUND)
  add_library(fewbits_mpi MODULE src/mpi/ranks.cpp)
  target_include_directories(fewbits_mpi PRIVATE src)
  target_link_libraries(fewbits_mpi PRIVATE fewbits_kernel_headers MPI::MPI_CXX)
  list(APPEND fewbits_modules fewbits_mpi)
endif()

include(Install)
if(FEWBITS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(FEWBITS_BENCH)
  add_subdirectory(bench)
endif()
if(FEWBITS_FUZZ)
  add_subdirectory(tests/fuzz)
endif()
