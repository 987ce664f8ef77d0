# Only the readers are built, so that instrumenting them takes little time.
set(instrument -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
file(GLOB readers ${PROJECT_SOURCE_DIR}/src/support/*.cpp
     ${PROJECT_SOURCE_DIR}/src/network/*.cpp ${PROJECT_SOURCE_DIR}/src/data/*.cpp ${PROJECT_SOURCE_DIR}/src/language/*.cpp)
list(FILTER readers EXCLUDE REGEX "/(assets|bundled).cpp$")
add_library(readers STATIC ${readers} ${PROJECT_SOURCE_DIR}/src/experiment/experiment.cpp
            ${PROJECT_SOURCE_DIR}/src/problems/node_file.cpp)
target_link_libraries(readers PUBLIC fewbits_internal)
target_compile_options(readers PUBLIC ${instrument} -fsanitize=fuzzer-no-link)
target_link_options(readers PUBLIC ${instrument} -fsanitize=fuzzer)

add_custom_target(fuzzers)
foreach(target experiment graph nodes recipe table)
  add_executable(fuzz_${target} ${target}.cpp)
  target_link_libraries(fuzz_${target} PRIVATE readers)
  add_dependencies(fuzzers fuzz_${target})
endforeach()
