# A project of its own that uses nflp. docs/cpp.md gives the commands for each route.
cmake_minimum_required(VERSION 3.21)
project(stackloss LANGUAGES CXX)

set(NFLP_SOURCE "" CACHE PATH "A clone of nflp to build here, in place of an installed nflp")
option(OWN_EIGEN "Use an installed Eigen, in place of the one that comes with nflp" OFF)

if(NFLP_SOURCE)
  add_subdirectory("${NFLP_SOURCE}" nflp)
else()
  find_package(nflp 0.1 REQUIRED)
endif()

add_executable(stackloss stackloss.cpp)
target_link_libraries(stackloss PRIVATE nflp::nflp)

if(OWN_EIGEN)
  find_package(Eigen3 REQUIRED NO_MODULE)
  target_link_libraries(stackloss PRIVATE Eigen3::Eigen)
endif()
