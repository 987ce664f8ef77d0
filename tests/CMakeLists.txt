find_package(GTest REQUIRED)
find_library(RAPIDCHECK_LIBRARY rapidcheck REQUIRED)

foreach(isa ${cpu_targets})
  add_library(probe_${isa} OBJECT kernels/simd_probe.cpp)
  compile_for_cpu(probe_${isa} ${isa})
  list(APPEND probes $<TARGET_OBJECTS:probe_${isa}>)
endforeach()

file(GLOB test_sources CONFIGURE_DEPENDS */*_test.cpp)
list(FILTER test_sources EXCLUDE REGEX "/kernels/toolkit_test.cpp$")
if(FEWBITS_HAS_CUDA)
  list(APPEND test_sources kernels/toolkit_test.cpp)
  list(TRANSFORM CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES PREPEND -isystem OUTPUT_VARIABLE toolkit_flags)
  list(TRANSFORM toolkit_flags APPEND /cccl OUTPUT_VARIABLE cccl_flags)
  set_source_files_properties(kernels/toolkit_test.cpp PROPERTIES COMPILE_OPTIONS "${toolkit_flags};${cccl_flags}")
endif()
add_executable(fewbits_tests helpers.cpp ${test_sources} ${probes})
join_sources(fewbits_tests ${test_sources})
target_include_directories(fewbits_tests PRIVATE .)
target_link_libraries(fewbits_tests PRIVATE fewbits_core GTest::gmock_main ${RAPIDCHECK_LIBRARY})
target_compile_definitions(fewbits_tests PRIVATE TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_options(fewbits_tests PRIVATE -Og) # builds in half the time
set_target_properties(fewbits_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}) # beside the modules

foreach(shard 0 1 2 3)
  add_test(NAME unit-${shard} COMMAND fewbits_tests --gtest_brief=1)
  set_tests_properties(unit-${shard} PROPERTIES ENVIRONMENT "GTEST_TOTAL_SHARDS=4;GTEST_SHARD_INDEX=${shard};OMP_WAIT_POLICY=passive")
endforeach()
