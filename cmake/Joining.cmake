# A source spends most of its time in library headers, so the sources of a folder are compiled as one, and the
# commonest headers are precompiled.
# -DCMAKE_UNITY_BUILD=OFF does neither, which shows that each source includes what it needs.
if(NOT DEFINED CMAKE_UNITY_BUILD OR CMAKE_UNITY_BUILD)
  set(FEWBITS_JOIN ON)
endif()

# These hold a large library each, and stay apart so that an edit elsewhere does not compile it again.
set(fewbits_lone_sources "/src/(cli/main|support/(json|toml)|verify/(confidence|statistics))\\.cpp$")

function(group_of source result)
  get_filename_component(folder ${source} DIRECTORY)
  get_filename_component(group ${folder} NAME)
  if(source MATCHES "${fewbits_lone_sources}" OR source MATCHES "/toolkit_test\\.cpp$")
    set(group "")
  elseif(source MATCHES "/src/problems/(dense|sparse)\\.cpp$")
    set(group decompositions)
  elseif(source MATCHES "/src/problems/(coupled[a-z_]*|mpc|node_file)\\.cpp$")
    set(group coupled)
  elseif(source MATCHES "/src/methods/(.*/)?reference[a-z_]*\\.cpp$")
    set(group references)
  elseif(source MATCHES "/src/methods/" AND NOT group STREQUAL recipe)
    set(group methods)
  endif()
  set(${result} "${group}" PARENT_SCOPE)
endfunction()

function(join_sources target)
  if(NOT FEWBITS_JOIN)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    group_of(${source} group)
    if(group)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# Only with GCC, since clang-tidy reads Clang's commands without building anything.
function(precompile target)
  if(FEWBITS_JOIN AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    target_precompile_headers(${target} PRIVATE ${ARGN})
    target_compile_options(${target} PRIVATE -fpch-preprocess) # for ccache
  endif()
endfunction()

set(fewbits_common_headers <algorithm> <chrono> <cmath> <deque> <filesystem> <fstream> <functional> <map> <memory> <mutex>
    <numeric> <optional> <set> <span> <string> <variant> <vector> <fmt/core.h>)
