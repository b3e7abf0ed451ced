<?xml version="1.0"?>
<!--
  The twin as the hardware of ros2_control. In a robot description:

    <xacro:include filename="$(find twinstep_ros)/config/twin.ros2_control.xacro"/>
    <xacro:twin_ros2_control namespace="/twin"/>

  `prefix` is the twin's `joint_prefix`. `command` is position, velocity or effort.
-->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">
  <xacro:macro name="twin_joint" params="name command">
    <joint name="${name}">
      <!-- No initial value: until a controller starts, the command is NaN and the twin holds. -->
      <command_interface name="${command}"/>
      <state_interface name="position"/>
      <state_interface name="velocity"/>
      <state_interface name="effort"/>
    </joint>
  </xacro:macro>

  <xacro:macro name="twin_ros2_control" params="name:=twin_hardware namespace:=/twin prefix:='' command:=position">
    <ros2_control name="${name}" type="system">
      <hardware>
        <plugin>joint_state_topic_hardware_interface/JointStateTopicSystem</plugin>
        <param name="joint_commands_topic">${namespace}/robot_joint_commands</param>
        <param name="joint_states_topic">${namespace}/robot_joint_states</param>
        <!-- Publish in every cycle, even when the command equals the state. -->
        <param name="trigger_joint_command_threshold">-1</param>
      </hardware>
      <xacro:twin_joint name="${prefix}shoulder_pan_joint" command="${command}"/>
      <xacro:twin_joint name="${prefix}shoulder_lift_joint" command="${command}"/>
      <xacro:twin_joint name="${prefix}elbow_joint" command="${command}"/>
      <xacro:twin_joint name="${prefix}wrist_1_joint" command="${command}"/>
      <xacro:twin_joint name="${prefix}wrist_2_joint" command="${command}"/>
      <xacro:twin_joint name="${prefix}wrist_3_joint" command="${command}"/>
    </ros2_control>
  </xacro:macro>
</robot>
