# cmake -S . -B build -DTABLES=<the folder that `train` wrote> && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(minimal LANGUAGES C CXX)

set(TABLES "" CACHE PATH "The folder that holds mrdp_site_tables.h")
if(NOT EXISTS "${TABLES}/mrdp_site_tables.h")
    message(FATAL_ERROR "Run `invoke train --out DIR`, then pass -DTABLES=DIR.")
endif()

add_subdirectory(../../lib/mrdp mrdp)

# The same source, as C and as C++.
configure_file(main.c main.cpp COPYONLY)
add_executable(minimal main.c)
add_executable(minimal_cpp "${CMAKE_CURRENT_BINARY_DIR}/main.cpp")
foreach(target minimal minimal_cpp)
    target_include_directories(${target} PRIVATE "${TABLES}")
    target_link_libraries(${target} PRIVATE mrdp::mrdp)
endforeach()
