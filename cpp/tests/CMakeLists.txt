function(nflp_use_doctest target)
  target_include_directories(${target} SYSTEM PRIVATE "${PROJECT_SOURCE_DIR}/extern/doctest")
  target_compile_definitions(${target} PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
  if(NOT MSVC)  # optimising the tests themselves would take longer than running them does
    target_compile_options(${target} PRIVATE -O0)
  endif()
endfunction()

function(nflp_add_test name program filter kernel)
  add_test(NAME ${name} COMMAND ${program} ${filter})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT NFLP_KERNEL=${kernel}
    FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endfunction()

function(nflp_add_tests program prefix)
  nflp_add_test(${prefix}fastest_kernel ${program} --test-suite-exclude=threads "")
  nflp_add_test(${prefix}baseline_kernel ${program} --test-suite-exclude=threads baseline)
  nflp_add_test(${prefix}threads ${program} --test-suite=threads "")
endfunction()

add_library(nflp_test_main OBJECT main.cpp)
target_compile_features(nflp_test_main PRIVATE cxx_std_17)
nflp_use_doctest(nflp_test_main)

# These tests use the public interface alone, so they run against a shared build too.
file(GLOB nflp_test_sources CONFIGURE_DEPENDS test_*.cpp)
add_executable(nflp_tests $<TARGET_OBJECTS:nflp_test_main> ${nflp_test_sources})
nflp_enable_warnings(nflp_tests)
nflp_use_doctest(nflp_tests)
target_link_libraries(nflp_tests PRIVATE nflp::nflp Threads::Threads)
target_compile_definitions(nflp_tests PRIVATE
  NFLP_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data"
  NFLP_TEST_VERSION="${PROJECT_VERSION}")
# On Windows the tests must lie beside the DLL.
set_target_properties(nflp_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# The tests of the inner parts link the core's objects. Their folders mirror those of cpp/src.
file(GLOB_RECURSE nflp_unit_sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(nflp_unit_tests $<TARGET_OBJECTS:nflp_test_main> ${nflp_unit_sources})
nflp_embed_core(nflp_unit_tests)
nflp_use_doctest(nflp_unit_tests)
target_include_directories(nflp_unit_tests PRIVATE .)

nflp_add_tests(nflp_tests "")
nflp_add_tests(nflp_unit_tests unit_)
if(NFLP_EMULATED_KERNELS)
  nflp_add_test(unit_emulated_kernel nflp_unit_tests --test-suite-exclude=threads emulated)
endif()
