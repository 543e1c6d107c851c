# What find_package(nflp) finds. The wheel holds the same files, below its folder nflp/.

set(nflp_package_destination "${CMAKE_INSTALL_LIBDIR}/cmake/nflp")

install(TARGETS nflp EXPORT nflpTargets)
install(DIRECTORY cpp/include/nflp TYPE INCLUDE)
install(DIRECTORY "${nflp_eigen_source}/" DESTINATION "${nflp_eigen_destination}")
install(EXPORT nflpTargets NAMESPACE nflp:: DESTINATION "${nflp_package_destination}")

include(CMakePackageConfigHelpers)
write_basic_package_version_file(nflpConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/nflpConfig.cmake "${PROJECT_BINARY_DIR}/nflpConfigVersion.cmake"
  DESTINATION "${nflp_package_destination}")

if(NOT SKBUILD)  # a wheel has them in its metadata
  install(FILES LICENSE TYPE DOC)
  install(FILES extern/xsimd/LICENSE TYPE DOC RENAME LICENSE.xsimd)
endif()
