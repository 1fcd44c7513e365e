find_package(GTest REQUIRED)
find_program(TEST_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)  # the one that sees the system's packages
find_program(TEST_PYTHON python3 REQUIRED)

set(environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
                OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1
                OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1 OPENBLAS_NUM_THREADS=1
                ASAN_OPTIONS=detect_leaks=0)  # Open MPI never frees its own memory

# One program for each folder, and one CTest test for each suite.
foreach(kind unit numerics)
  file(GLOB sources CONFIGURE_DEPENDS ${kind}/*.cpp)
  add_executable(${kind}_tests ${sources})
  target_link_libraries(${kind}_tests PRIVATE test_support)
  set(suites "")
  foreach(source ${sources})
    file(STRINGS ${source} lines REGEX "^TEST(_P)?\\(")
    list(TRANSFORM lines REPLACE "^TEST(_P)?\\(([A-Za-z]+),.*" "\\2")
    list(APPEND suites ${lines})
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
  list(REMOVE_DUPLICATES suites)
  foreach(suite ${suites})
    set(command $<TARGET_FILE:${kind}_tests> --gtest_filter=${suite}.*:*/${suite}.*)
    if(suite MATCHES "^Ranks")  # these compare one rank with two and three
      add_test(NAME ${suite} COMMAND ${MPIEXEC_EXECUTABLE} -n 3 ${command})
      set_tests_properties(${suite} PROPERTIES PROCESSORS 2)
    else()
      add_test(NAME ${suite} COMMAND ${command})
      # Lone processes would share one session directory, and remove it from under each other.
      set_tests_properties(${suite} PROPERTIES ENVIRONMENT_MODIFICATION OMPI_MCA_orte_create_session_dirs=set:0)
    endif()
    if(suite MATCHES "^Reference")
      add_test(NAME ${suite}OnTwoRanks COMMAND ${MPIEXEC_EXECUTABLE} -n 2 ${command})
      set_tests_properties(${suite}OnTwoRanks PROPERTIES PROCESSORS 2)
    endif()
  endforeach()
endforeach()

add_library(test_support OBJECT support/main.cpp support/simulation.cpp)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC ecotone ecotone_internal GTest::gtest GTest::gmock)
target_compile_options(test_support PUBLIC -O0)  # the work is in the library

# Built here so that it is compiled and linted; scripts/fuzz.sh links it to libFuzzer.
target_sources(unit_tests PRIVATE fuzz/targets.cpp)

# The program tests preload this to make file and MPI calls fail. Fortified headers would define the same functions.
add_library(faults MODULE faults/fault.cpp faults/files.cpp faults/messages.cpp)
target_compile_options(faults PRIVATE -U_FORTIFY_SOURCE)
target_link_libraries(faults PRIVATE MPI::MPI_CXX ${CMAKE_DL_LIBS})

file(GLOB scripts CONFIGURE_DEPENDS program/test_*.py)
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME ${name} COMMAND ${TEST_PYTHON} -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES LABELS program)
endforeach()

get_property(tests DIRECTORY PROPERTY TESTS)
set_tests_properties(${tests} PROPERTIES TIMEOUT 1200
                     ENVIRONMENT "${environment};ECOTONE_BUILD=${PROJECT_BINARY_DIR}")
set_tests_properties(test_faults PROPERTIES TIMEOUT 2400 PROCESSORS 2)  # it starts about a thousand jobs, two at a time
