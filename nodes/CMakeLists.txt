# Lets colcon build the nodes, by handing over to cargo.
cmake_minimum_required(VERSION 3.16)
project(twinstep_ros NONE)

find_package(ament_cmake REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "cargo is not on the path: install Rust with rustup")
endif()

# r2r finds these by itself, but says far less clearly which one is missing.
file(STRINGS interface_packages.txt packages)
foreach(package ${packages})
  ament_index_has_resource(found rosidl_interfaces ${package})
  if(NOT found)
    message(FATAL_ERROR "${package} is not installed: run `rosdep install --from-paths src -i`")
  endif()
endforeach()

set(target_dir "$ENV{CARGO_TARGET_DIR}")
if(NOT target_dir)
  set(target_dir "${CMAKE_CURRENT_BINARY_DIR}/target")
endif()
get_filename_component(here "${CMAKE_CURRENT_SOURCE_DIR}" REALPATH)
get_filename_component(root "${here}" DIRECTORY)

string(REPLACE ";" "$<SEMICOLON>" filter "${packages}")
add_custom_target(twin ALL
  COMMAND "${CMAKE_COMMAND}" -E env "IDL_PACKAGE_FILTER=${filter}" "CARGO_TARGET_DIR=${target_dir}"
    "${CARGO}" build --quiet --release --workspace --bins
  WORKING_DIRECTORY "${root}"
  VERBATIM
)

# One executable is the node that it is called by the name of.
foreach(node twin placement rollover shadow)
  install(PROGRAMS "${target_dir}/release/twin" DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS "${target_dir}/release/twinstep" DESTINATION bin)
install(DIRECTORY "${root}/launch" config DESTINATION share/${PROJECT_NAME})
ament_package()
