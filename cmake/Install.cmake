# What `cmake --install`, CPack and the Python wheel hold.
if(fewbits_modules)
  add_dependencies(fewbits_program ${fewbits_modules})
endif()

if(SKBUILD)
  execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_package(nanobind CONFIG REQUIRED)
  nanobind_add_module(_core NB_SUPPRESS_WARNINGS python/bindings.cpp)
  target_link_libraries(_core PRIVATE fewbits_core)
  install(TARGETS _core fewbits_program ${fewbits_modules} DESTINATION fewbits)
  return()
endif()

add_library(fewbits_library SHARED $<TARGET_OBJECTS:fewbits_objects> ${cpu_kernel_objects})
add_library(fewbits::fewbits ALIAS fewbits_library)
target_link_libraries(fewbits_library PRIVATE $<BUILD_INTERFACE:fewbits_internal>)
target_include_directories(fewbits_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(fewbits_library INTERFACE cxx_std_20)
set_target_properties(fewbits_library PROPERTIES OUTPUT_NAME fewbits EXPORT_NAME fewbits VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS fewbits_library EXPORT fewbits)
install(TARGETS fewbits_program)
install(TARGETS ${fewbits_modules} DESTINATION ${CMAKE_INSTALL_LIBDIR}/fewbits)
install(DIRECTORY include/fewbits TYPE INCLUDE)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(EXPORT fewbits NAMESPACE fewbits:: FILE fewbitsConfig.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/fewbits)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(fewbitsConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/fewbitsConfigVersion.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/fewbits)

# The modules load their own libraries only when they are used, so the package does not depend on CUDA or MPI.
set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_CONTACT "The fewbits developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libgomp1, zlib1g, libmuparser2v5")
if(fmt_VERSION MATCHES "^([0-9]+)")
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libfmt${CMAKE_MATCH_1}")
endif()
include(CPack)
