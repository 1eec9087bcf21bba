cmake_minimum_required(VERSION 3.16)
project(tvwscast C)

file(GLOB sources CONFIGURE_DEPENDS src/*.c)
add_library(tvwscast STATIC ${sources})
add_library(tvwscast::tvwscast ALIAS tvwscast)
target_include_directories(tvwscast PUBLIC src)
target_compile_features(tvwscast PUBLIC c_std_99)
