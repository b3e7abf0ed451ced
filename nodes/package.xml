<?xml version="1.0"?>
<package format="3">
  <name>twinstep_ros</name>
  <version>0.1.0</version>
  <description>ROS 2 nodes of twinstep: the digital twin, base placement, a roll-over monitor and the shadow of a real arm</description>
  <maintainer email="twinstep@example.invalid">twinstep</maintainer>
  <license>MIT OR Apache-2.0</license>

  <!-- Rust comes from rustup: the cargo that rosdep would install is too old. -->
  <buildtool_depend>ament_cmake</buildtool_depend>
  <build_depend>libclang-dev</build_depend>

  <depend>rcl</depend>
  <depend>rcl_action</depend>
  <depend>control_msgs</depend>
  <depend>controller_manager_msgs</depend>
  <depend>diagnostic_msgs</depend>
  <depend>geometry_msgs</depend>
  <depend>lifecycle_msgs</depend>
  <depend>nav_msgs</depend>
  <depend>rosgraph_msgs</depend>
  <depend>sensor_msgs</depend>
  <depend>simulation_interfaces</depend>
  <depend>std_msgs</depend>
  <depend>std_srvs</depend>
  <depend>tf2_msgs</depend>
  <depend>trajectory_msgs</depend>
  <depend>twinstep_msgs</depend>
  <depend>ur_dashboard_msgs</depend>
  <depend>ur_msgs</depend>
  <depend>visualization_msgs</depend>

  <exec_depend>launch_xml</exec_depend>
  <exec_depend>ros2launch</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
