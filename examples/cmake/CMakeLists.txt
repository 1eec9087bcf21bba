cmake_minimum_required(VERSION 3.16)
project(free_channels C)

add_subdirectory(../../firmware/lib tvwscast)
add_executable(free_channels main.c)
target_link_libraries(free_channels tvwscast::tvwscast)
