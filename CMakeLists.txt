cmake_minimum_required(VERSION 3.22)
project(Ecotone VERSION 0.1.0 DESCRIPTION "A solver for predator-prey reaction-diffusion systems" LANGUAGES C CXX)

option(ECOTONE_WITH_GDAL "Read GeoTIFF and other GIS rasters, if GDAL is found" ON)
option(ECOTONE_BUILD_TESTS "Build the tests, which need GoogleTest" OFF)
option(ECOTONE_WERROR "Treat warnings as errors" OFF)
option(ECOTONE_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# Without fused multiply-adds, results do not depend on the CPU or on how the grid is split.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -ffp-contract=off -fno-math-errno -fno-trapping-math
                    -fopenmp-simd $<$<BOOL:${ECOTONE_WERROR}>:-Werror>)
if(ECOTONE_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -O1 -g1 -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
include(scripts/cmake/Dependencies.cmake)
add_subdirectory(src)
