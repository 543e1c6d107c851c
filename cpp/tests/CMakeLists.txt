# The tests use the public interface alone, so they run against a shared build too.
file(GLOB nflp_test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(nflp_tests ${nflp_test_sources})
nflp_enable_warnings(nflp_tests)
target_link_libraries(nflp_tests PRIVATE nflp::nflp Threads::Threads)
target_include_directories(nflp_tests SYSTEM PRIVATE "${PROJECT_SOURCE_DIR}/extern/doctest")
target_compile_definitions(nflp_tests PRIVATE
  DOCTEST_CONFIG_SUPER_FAST_ASSERTS
  NFLP_TEST_DATA="${PROJECT_SOURCE_DIR}/tests/data"
  NFLP_TEST_VERSION="${PROJECT_VERSION}")
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# On Windows the tests must lie beside the DLL.
set_target_properties(nflp_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

function(nflp_add_test name filter kernel)
  add_test(NAME ${name} COMMAND nflp_tests ${filter})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT NFLP_KERNEL=${kernel}
    FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endfunction()

nflp_add_test(fastest_kernel --test-suite-exclude=threads "")
nflp_add_test(baseline_kernel --test-suite-exclude=threads baseline)
nflp_add_test(threads --test-suite=threads "")
