# Builds a copy of one package of `interfaces/`, named by -DPACKAGE, for the wheel set-up of scripts/ros.
#
# The wheels lack these packages. Each holds only the types that the twin uses, with the fields
# of upstream's Jazzy release, so the type hashes are the same and the real packages interoperate.
cmake_minimum_required(VERSION 3.16)
project(${PACKAGE})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)

file(GLOB files RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*)
set(dependencies "")
foreach(file ${files})
  file(READ "${file}" text)
  string(REGEX MATCHALL "[a-z0-9_]+/" prefixes "${text}")
  list(TRANSFORM prefixes REPLACE "/" "")
  list(APPEND dependencies ${prefixes})
endforeach()
list(REMOVE_DUPLICATES dependencies)
foreach(dependency ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

rosidl_generate_interfaces(${PACKAGE} ${files} DEPENDENCIES ${dependencies})
ament_package()
