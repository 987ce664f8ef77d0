# Compiler settings for every target.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
if(CMAKE_CXX_FLAGS_RELEASE STREQUAL "-O3 -DNDEBUG")
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG") # the hot loops are vectorized and unrolled explicitly
endif()

# Without -ffp-contract=off the compiler would fuse some products and sums, and differently on each back end.
set(host_flags -ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow)
if(FEWBITS_WERROR)
  list(APPEND host_flags -Werror)
endif()
if(FEWBITS_SANITIZE)
  list(APPEND host_flags -fsanitize=${FEWBITS_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  set(kernel_flags -Dalways_inline=) # instrumenting the kernels after forced inlining takes many minutes
  add_link_options(-fsanitize=${FEWBITS_SANITIZE})
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${host_flags}>")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE}) # for precompiled headers
  set(CMAKE_CUDA_COMPILER_LAUNCHER ${CCACHE})
endif()
