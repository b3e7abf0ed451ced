<?xml version="1.0"?>
<!-- A twin that shadows a real arm. It subscribes to the arm's joint states, and commands nothing. -->
<launch>
  <arg name="robot" default="ur5" description="The file that `twinstep identify` has fitted to the arm, or a built-in robot."/>
  <arg name="joint_states" default="/joint_states" description="The arm's topic."/>
  <arg name="namespace" default="" description="The namespace of the node, whose own topics are under NAMESPACE/shadow."/>
  <arg name="joint_prefix" default="" description="The prefix of each joint's name in the messages, as the driver's tf_prefix."/>
  <arg name="effort" default="auto" description="current (A), torque (N·m), or auto to infer it from the magnitudes."/>
  <arg name="use_velocity" default="true" description="Whether the messages' velocities are used."/>
  <arg name="timeout" default="1.0" description="Seconds without a message after which the diagnostics are stale."/>
  <arg name="global_diagnostics" default="false" description="Whether the diagnostics also go to /diagnostics."/>
  <arg name="use_sim_time" default="false" description="Whether the diagnostics carry the arm's latest timestamp."/>

  <node pkg="twinstep_ros" exec="shadow" namespace="$(var namespace)" output="screen">
    <remap from="joint_states" to="$(var joint_states)"/>
    <param name="robot" value="$(var robot)" type="str"/>
    <param name="joint_prefix" value="$(var joint_prefix)" type="str"/>
    <param name="effort" value="$(var effort)" type="str"/>
    <param name="use_velocity" value="$(var use_velocity)" type="bool"/>
    <param name="timeout" value="$(var timeout)"/>
    <param name="global_diagnostics" value="$(var global_diagnostics)" type="bool"/>
    <param name="use_sim_time" value="$(var use_sim_time)" type="bool"/>
  </node>
</launch>
