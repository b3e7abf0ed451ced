cmake_minimum_required(VERSION 3.16)
project(twinstep_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Fault.msg
  msg/FaultEvent.msg
  msg/FaultSite.msg
  msg/GearState.msg
  msg/JournalEntry.msg
  srv/ClearFaults.srv
  srv/GetRunStatus.srv
  srv/InjectFault.srv
  srv/ListFaults.srv
  srv/RestoreSnapshot.srv
  srv/SaveSnapshot.srv
  DEPENDENCIES std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
