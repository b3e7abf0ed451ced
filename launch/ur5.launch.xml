<?xml version="1.0"?>
<!-- One twin, which replaces the UR driver in a namespace of its own. -->
<launch>
  <arg name="namespace" default="twin" description="The namespace of every topic, service and action."/>
  <arg name="scenario" default="hold" description="A built-in scenario or a file."/>
  <arg name="robot" default="" description="ur3e, ur5, ur5e, ur10e, ur16e, ur20 or a file. Empty for the scenario's, which is a UR5 in each built-in."/>
  <arg name="pacing" default="auto" description="auto, realtime, scaled or lockstep."/>
  <arg name="bridge_endpoint" default="" description="The endpoint that Zenoh controllers connect to, such as tcp/127.0.0.1:7751."/>
  <arg name="set" default="" description="Scenario overrides, as KEY=VALUE;KEY=VALUE."/>
  <arg name="paused" default="false" description="Whether the simulation starts paused."/>
  <arg name="publish_clock" default="false" description="Whether the twin is the time source, and publishes /clock."/>
  <arg name="use_sim_time" default="$(var publish_clock)" description="Whether timestamps use simulated time instead of wall-clock time."/>
  <arg name="in_process" default="true" description="false waits for built-in controllers to join over the bridge."/>
  <arg name="joint_prefix" default="" description="The prefix of each joint's name."/>
  <arg name="frame_prefix" default="auto" description="The prefix of each frame's name: auto for the namespace, none for no prefix."/>
  <arg name="effort" default="current" description="The effort in joint states: current or torque."/>
  <arg name="output" default="" description="A folder for the recording and the report."/>
  <arg name="overwrite" default="false" description="Whether an earlier run there may be replaced."/>
  <arg name="driver_controllers" default="true" description="false leaves the controllers to ros2_control."/>
  <arg name="rviz" default="false" description="Whether to show the twin in RViz."/>

  <node pkg="twinstep_ros" exec="twin" namespace="$(var namespace)" output="screen">
    <param name="scenario" value="$(var scenario)" type="str"/>
    <param name="robot" value="$(var robot)" type="str"/>
    <param name="pacing" value="$(var pacing)" type="str"/>
    <param name="bridge_endpoint" value="$(var bridge_endpoint)" type="str"/>
    <param name="set" value="$(var set)" type="str"/>
    <param name="paused" value="$(var paused)" type="bool"/>
    <param name="publish_clock" value="$(var publish_clock)" type="bool"/>
    <param name="use_sim_time" value="$(var use_sim_time)" type="bool"/>
    <param name="in_process" value="$(var in_process)" type="bool"/>
    <param name="joint_prefix" value="$(var joint_prefix)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="effort" value="$(var effort)" type="str"/>
    <param name="output" value="$(var output)" type="str"/>
    <param name="overwrite" value="$(var overwrite)" type="bool"/>
    <param name="driver_controllers" value="$(var driver_controllers)" type="bool"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share twinstep_ros)/config/twin.rviz">
    <param name="use_sim_time" value="$(var publish_clock)" type="bool"/>
  </node>
</launch>
