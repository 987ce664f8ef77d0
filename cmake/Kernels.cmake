# The kernels: once for each instruction set, and as a module that is loaded only where there is a GPU driver.
add_library(fewbits_kernel_headers INTERFACE)
target_include_directories(fewbits_kernel_headers INTERFACE kernels include ${generated})

list(TRANSFORM family_folders APPEND /cpu.cpp OUTPUT_VARIABLE cpu_sources)
list(TRANSFORM family_folders APPEND /cuda.cu OUTPUT_VARIABLE cuda_sources)
list(APPEND cpu_sources ${PROJECT_SOURCE_DIR}/kernels/cpu/product.cpp
     ${PROJECT_SOURCE_DIR}/kernels/cpu/sparse_product.cpp)
list(APPEND cuda_sources ${PROJECT_SOURCE_DIR}/kernels/cuda/device.cu ${PROJECT_SOURCE_DIR}/kernels/cuda/blas.cpp)

set(cpu_targets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND cpu_targets avx2 avx512)
endif()

# The one that this processor would be given at run time; see `cpu_supports`.
file(READ /proc/cpuinfo processor)
set(widest_cpu_target portable)
if(processor MATCHES " avx512vl" AND processor MATCHES " avx512bw" AND processor MATCHES " avx512dq")
  set(widest_cpu_target avx512)
elseif(processor MATCHES " avx2" AND processor MATCHES " fma" AND processor MATCHES " bmi2")
  set(widest_cpu_target avx2)
endif()
if(FEWBITS_HERE_ONLY)
  set(cpu_targets ${widest_cpu_target})
endif()
list(JOIN cpu_targets " " built)
set_source_files_properties(kernels/cpu/device.cpp PROPERTIES COMPILE_DEFINITIONS FEWBITS_CPU_TARGETS="${built}")

set(flags_avx2 -march=haswell -mtune=skylake)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU) # interleaves chains of sums, which a narrow processor cannot look past
  list(APPEND flags_avx2 -fschedule-insns -fsched-pressure)
endif()
set(flags_avx512 -march=skylake-avx512)

function(compile_for_cpu target isa)
  target_link_libraries(${target} PRIVATE fewbits_kernel_headers OpenMP::OpenMP_CXX)
  target_compile_options(${target} PRIVATE ${flags_${isa}} ${kernel_flags})
  target_compile_definitions(${target} PRIVATE FEWBITS_TARGET=${isa})
  if(flags_${isa})
    target_compile_definitions(${target} PRIVATE FEWBITS_HIGHWAY HWY_DISABLE_PCLMUL_AES HWY_COMPILE_ONLY_STATIC)
  endif()
endfunction()

foreach(isa ${cpu_targets})
  add_library(fewbits_${isa} OBJECT ${cpu_sources})
  compile_for_cpu(fewbits_${isa} ${isa})
  list(APPEND cpu_kernel_objects $<TARGET_OBJECTS:fewbits_${isa}>)
endforeach()

if(FEWBITS_HAS_CUDA)
  add_library(fewbits_cuda MODULE ${cuda_sources})
  target_link_libraries(fewbits_cuda PRIVATE fewbits_kernel_headers ${CMAKE_DL_LIBS})
  target_compile_definitions(fewbits_cuda PRIVATE FEWBITS_TARGET=gpu)
  # Without the first -Werror, a host call inside a template only warns, and leaves the kernel empty.
  set(nvcc_flags --fmad=false -Werror=cross-execution-space-call -Xptxas=-warn-spills -Xcompiler=-ffp-contract=off)
  if(FEWBITS_WERROR)
    list(APPEND nvcc_flags -Xptxas=-Werror)
  endif()
  target_compile_options(fewbits_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_flags}>")
  # The runtime is linked in. For --blas the module opens cuBLAS, which may lie where only the toolkit knows.
  set(toolkit_libraries ${CMAKE_CUDA_HOST_IMPLICIT_LINK_DIRECTORIES} ${CMAKE_CUDA_IMPLICIT_LINK_DIRECTORIES})
  list(FILTER toolkit_libraries EXCLUDE REGEX "/stubs/?$|^(/usr)?/lib(/|$)")
  list(REMOVE_DUPLICATES toolkit_libraries)
  list(TRANSFORM toolkit_libraries PREPEND "LINKER:-rpath,")
  target_link_options(fewbits_cuda PRIVATE ${toolkit_libraries})
  set_target_properties(fewbits_cuda PROPERTIES UNITY_BUILD OFF)
  list(APPEND fewbits_modules fewbits_cuda)
endif()
