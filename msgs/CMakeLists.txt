cmake_minimum_required(VERSION 3.16)
project(twinstep_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Fault.msg
  msg/FaultEvent.msg
  msg/FaultSite.msg
  msg/GearState.msg
  msg/JournalEntry.msg
  msg/Rollover.msg
  msg/Signal.msg
  msg/Signals.msg
  srv/ClearFaults.srv
  srv/GetRunStatus.srv
  srv/InjectFault.srv
  srv/ListFaults.srv
  srv/ListSignals.srv
  srv/PlaceBase.srv
  srv/RestoreSnapshot.srv
  srv/SaveSnapshot.srv
  srv/SetInputs.srv
  srv/SolveIk.srv
  DEPENDENCIES geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
