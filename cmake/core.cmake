# The solver and its kernels, as objects that the C++ library and the Python extension share.

function(nflp_enable_warnings target)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W3 /utf-8 /bigobj)
    # In C++17, MSVC follows the standard's rules for templates and lambdas only on request.
    target_compile_options(${target} PRIVATE /permissive- $<$<CXX_COMPILER_ID:MSVC>:/Zc:lambda>)
  else()
    target_compile_options(${target} PRIVATE -Wall -Wextra)
    # On ARM, GCC notes how its old versions passed arguments. An object of ours may need more
    # sections than MinGW's default format has.
    target_compile_options(${target} PRIVATE
      $<$<CXX_COMPILER_ID:GNU>:-Wno-psabi> $<$<BOOL:${MINGW}>:-Wa,-mbig-obj>)
  endif()
endfunction()

# For every target that includes the internal headers.
function(nflp_use_internals target)
  nflp_enable_warnings(${target})
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_include_directories(${target} BEFORE PRIVATE
    "${PROJECT_SOURCE_DIR}/cpp/include" "${PROJECT_SOURCE_DIR}/cpp/src")
  if(MSVC)
    target_compile_definitions(${target} PRIVATE NOMINMAX _CRT_SECURE_NO_WARNINGS)
    target_compile_options(${target} PRIVATE /fp:precise)
  else()
    # The solver needs NaN and infinity, whatever flags a parent project has set.
    target_compile_options(${target} PRIVATE -fno-fast-math -fno-math-errno)
  endif()
endfunction()

# The linker keeps one copy of each inline function. A copy from code with other -m flags, or from
# another version of a library, would crash ours. So Eigen and xsimd get namespaces of their own,
# through the definitions Eigen= and xsimd=.
function(nflp_add_objects target)
  add_library(${target} OBJECT ${ARGN})
  nflp_use_internals(${target})
  target_include_directories(${target} SYSTEM BEFORE PRIVATE extern/eigen extern/xsimd)
  target_compile_definitions(${target} PRIVATE
    EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE Eigen=nflp_eigen xsimd=${target}_xsimd)
  set(nflp_objects ${nflp_objects} $<TARGET_OBJECTS:${target}> PARENT_SCOPE)
endfunction()

# Every file named *kernels.cpp is compiled once for each instruction set.
function(nflp_add_kernels set)
  string(TOLOWER ${set} name)
  nflp_add_objects(nflp_${name} ${nflp_kernel_sources})
  target_compile_definitions(nflp_${name} PRIVATE
    NFLP_KERNEL_NAME="${name}" NFLP_KERNEL_TABLE=k${set}Kernels NFLP_LANE_TABLE=k${set}Lanes)
  target_compile_options(nflp_${name} PRIVATE ${ARGN})
  string(TOUPPER ${set} macro)
  target_compile_definitions(nflp_solver PRIVATE NFLP_HAS_${macro}_KERNELS)
  # Optimising at link time could move instructions from one set of kernels to other code.
  set_target_properties(nflp_${name} PROPERTIES UNITY_BUILD OFF INTERPROCEDURAL_OPTIMIZATION OFF)
  set(nflp_objects ${nflp_objects} PARENT_SCOPE)
endfunction()

function(nflp_embed_core target)
  nflp_use_internals(${target})
  target_sources(${target} PRIVATE ${nflp_objects})
  target_link_libraries(${target} PRIVATE Threads::Threads)
endfunction()

set(nflp_objects "")
file(GLOB_RECURSE nflp_sources CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" cpp/src/*.cpp)
set(nflp_kernel_sources ${nflp_sources})
list(FILTER nflp_kernel_sources INCLUDE REGEX "kernels\\.cpp$")
list(FILTER nflp_sources EXCLUDE REGEX "^cpp/src/api/|kernels\\.cpp$")
# The files that include Eigen are compiled apart, beside the others and not again when those change.
set(nflp_eigen_sources cpp/src/linalg/qr.cpp cpp/src/linalg/with_eigen.cpp)
list(REMOVE_ITEM nflp_sources ${nflp_eigen_sources})
nflp_add_objects(nflp_algebra ${nflp_eigen_sources})
nflp_add_objects(nflp_solver ${nflp_sources})
if(NOT MSVC)
  # A product and a sum must round alike in every copy of a loop, or a fit's last bits would depend
  # on its lane. The lanes write out the fused operations that they want. GCC takes the unused room
  # in their matrices for a fault, and would turn their short loops into slow calls of memcpy.
  set(nflp_gcc_lane_flags -Wno-maybe-uninitialized -fno-tree-loop-distribute-patterns)
  set_source_files_properties(cpp/src/lanes/lane_kernels.cpp PROPERTIES
    COMPILE_OPTIONS "-ffp-contract=off;$<$<CXX_COMPILER_ID:GNU>:${nflp_gcc_lane_flags}>")
endif()
# The baseline goes first, since the linker keeps the first copy of an inline function.
nflp_add_kernels(Baseline)

option(NFLP_EMULATED_KERNELS "Emulate the widest vectors, to test their kernels on any processor" OFF)
if(NFLP_EMULATED_KERNELS)
  # Optimising them fully would take longer than their tests do. Shifts and casts that vectors define
  # are undefined for the scalars that stand in for them.
  set(nflp_emulated_flags -Og -fno-sanitize=undefined,float-cast-overflow)
  nflp_add_kernels(Emulated -DNFLP_EMULATE_WIDEST "$<$<NOT:$<BOOL:${MSVC}>>:${nflp_emulated_flags}>")
endif()

# Ask the compiler: CMAKE_SYSTEM_PROCESSOR names the host in many cross builds.
include(CheckCXXSourceCompiles)
check_cxx_source_compiles([[
  #if !defined(__x86_64__) && !defined(_M_X64) || defined(_M_ARM64EC)
  #error
  #endif
  int main() {}]] NFLP_TARGET_IS_X86_64)
# On Windows GCC does not align the stack for the AVX registers that it spills (its bug 54412).
if(NFLP_TARGET_IS_X86_64 AND NOT ((WIN32 OR CYGWIN) AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU"))
  set(nflp_avx2_flags "$<IF:$<BOOL:${MSVC}>,/arch:AVX2,-mavx2;-mfma>")
  nflp_add_kernels(Avx2 ${nflp_avx2_flags})
  set(nflp_avx512_flags -mfma -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl)
  nflp_add_kernels(Avx512 "$<IF:$<BOOL:${MSVC}>,/arch:AVX512,${nflp_avx512_flags}>")
endif()
