# Everything installed finds the rest by relative paths, so the prefix can be moved.

include(CMakePackageConfigHelpers)
set(package "${CMAKE_INSTALL_LIBDIR}/cmake/divfree")
install(TARGETS divfree divfree_static EXPORT divfreeTargets)
install(EXPORT divfreeTargets NAMESPACE divfree:: DESTINATION "${package}")
install(FILES include/divfree.h include/divfree.hpp include/divfree.f90 TYPE INCLUDE)
install(FILES LICENSE-MIT LICENSE-APACHE README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
if(WIN32)
  install(FILES "${archive}" DESTINATION "${CMAKE_INSTALL_LIBDIR}/divfree")
endif()
if(DIVFREE_COMMAND)
  install(PROGRAMS "${built}/divfree${CMAKE_EXECUTABLE_SUFFIX}" TYPE BIN)
endif()

configure_package_config_file(cmake/divfreeConfig.cmake.in divfreeConfig.cmake INSTALL_DESTINATION "${package}"
  PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(divfreeConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/divfreeConfig.cmake" "${PROJECT_BINARY_DIR}/divfreeConfigVersion.cmake"
  cmake/fortran.cmake DESTINATION "${package}")

file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN DIVFREE_SYSTEM_LIBRARIES " -l" system_libraries)
configure_file(cmake/divfree.pc.in divfree.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/divfree.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(is_top_level)
  set(CPACK_GENERATOR TGZ)
  include(CPack)
endif()
