# The controller core as a static library: add_subdirectory() this folder and link mrdp::mrdp.
cmake_minimum_required(VERSION 3.16)
project(mrdp VERSION 0.1.0 LANGUAGES C)

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(mrdp STATIC ${sources})
add_library(mrdp::mrdp ALIAS mrdp)
target_include_directories(mrdp PUBLIC include)
target_compile_features(mrdp PUBLIC c_std_11)
