cmake_minimum_required(VERSION 3.21...4.1)

file(STRINGS pyproject.toml nflp_version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" nflp_version "${nflp_version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
project(nflp VERSION ${nflp_version} LANGUAGES CXX)

option(NFLP_BUILD_PYTHON "Build the Python extension" OFF)
option(NFLP_BUILD_TESTS "Build the C++ tests" OFF)
option(NFLP_INSTALL "Install the library, its headers and its CMake package" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)  # most of a small file's compile time goes to standard headers
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
if(MSVC)
  # Or std::mutex crashes under a msvcp140.dll from before 17.10, which pyarrow may load first.
  add_compile_definitions(_DISABLE_CONSTEXPR_MUTEX_CONSTRUCTOR)
endif()

find_package(Threads REQUIRED)
include(GNUInstallDirs)
include(cmake/core.cmake)
include(cmake/library.cmake)

if(NFLP_INSTALL)
  include(cmake/install.cmake)
endif()

if(NFLP_BUILD_PYTHON)
  set(PYBIND11_FINDPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB nflp_binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${nflp_binding_sources})
  nflp_embed_core(_core)
  install(TARGETS _core LIBRARY DESTINATION .)
endif()

if(PROJECT_IS_TOP_LEVEL AND EXISTS "${PROJECT_SOURCE_DIR}/bench/dense_algebra.cpp")
  include(cmake/bench.cmake)
endif()

if(NFLP_BUILD_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
