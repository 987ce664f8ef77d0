# The list of families, the facts of this build, and the files that are compiled into the program.
include(GNUInstallDirs)
set(generated ${PROJECT_BINARY_DIR}/generated)

set(family_folders "")
foreach(family ${FEWBITS_FAMILIES})
  list(APPEND family_folders ${PROJECT_SOURCE_DIR}/kernels/${family})
endforeach()
foreach(root ${FEWBITS_EXTRA_FAMILIES})
  get_filename_component(root ${root} ABSOLUTE BASE_DIR ${PROJECT_SOURCE_DIR})
  get_filename_component(family ${root} NAME)
  file(GLOB sources ${root}/src/methods/${family}/*.cpp)
  list(APPEND extra_sources ${sources})
  list(APPEND family_folders ${root}/kernels/${family})
  list(APPEND FEWBITS_FAMILIES ${family})
  set_source_files_properties(${sources} PROPERTIES INCLUDE_DIRECTORIES ${root}/kernels)
endforeach()

list(JOIN FEWBITS_FAMILIES ") X(" families)
file(CONFIGURE OUTPUT ${generated}/families.hpp CONTENT "#pragma once\n#define FEWBITS_FAMILIES(X) X(@families@)\n" @ONLY)
set(FEWBITS_HAS_MPI ${MPI_CXX_FOUND})
file(CONFIGURE OUTPUT ${generated}/build.hpp CONTENT [[
#pragma once
#define FEWBITS_VERSION "@PROJECT_VERSION@"
#define FEWBITS_MODULE_FOLDER "@CMAKE_INSTALL_LIBDIR@/fewbits"
#cmakedefine01 FEWBITS_HAS_CUDA
#define FEWBITS_CUDA_BUILD "@FEWBITS_CUDA_BUILD@"
#define FEWBITS_WHY_NO_CUDA "@FEWBITS_WHY_NO_CUDA@"
#cmakedefine01 FEWBITS_HAS_MPI
]] @ONLY)

file(GLOB assets CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.toml ${PROJECT_SOURCE_DIR}/recipes/*.toml
     ${PROJECT_SOURCE_DIR}/src/report/page/*)
add_custom_command(OUTPUT ${generated}/assets.cpp
                   COMMAND ${CMAKE_COMMAND} -DOUTPUT=${generated}/assets.cpp "-DFILES=${assets}"
                           -P ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake
                   DEPENDS ${assets} ${PROJECT_SOURCE_DIR}/cmake/Embed.cmake VERBATIM)
