<?xml version="1.0"?>
<!-- Two twins side by side, each with its own namespace, frames and bridge.
     Other arguments of ur5.launch.xml reach both, but only the left one may publish /clock. -->
<launch>
  <arg name="left_robot" default="ur5" description="The robot in /left."/>
  <arg name="right_robot" default="ur10e" description="The robot in /right."/>
  <arg name="scenario" default="hold" description="A built-in scenario or a file, for both."/>
  <arg name="pacing" default="auto" description="auto, realtime, scaled or lockstep."/>
  <arg name="left_endpoint" default="tcp/127.0.0.1:7751" description="The endpoint of the left twin's bridge."/>
  <arg name="right_endpoint" default="tcp/127.0.0.1:7752" description="The endpoint of the right twin's bridge."/>
  <arg name="left_output" default="" description="A folder for the left twin's recording and report."/>
  <arg name="right_output" default="" description="A folder for the right twin's."/>

  <group>
    <include file="$(find-pkg-share twinstep_ros)/launch/ur5.launch.xml">
      <arg name="namespace" value="left"/>
      <arg name="robot" value="$(var left_robot)"/>
      <arg name="bridge_endpoint" value="$(var left_endpoint)"/>
      <arg name="output" value="$(var left_output)"/>
      <arg name="frame_prefix" value="auto"/>
    </include>
  </group>
  <group>
    <include file="$(find-pkg-share twinstep_ros)/launch/ur5.launch.xml">
      <arg name="namespace" value="right"/>
      <arg name="robot" value="$(var right_robot)"/>
      <arg name="bridge_endpoint" value="$(var right_endpoint)"/>
      <arg name="output" value="$(var right_output)"/>
      <arg name="frame_prefix" value="auto"/>
      <arg name="publish_clock" value="false"/>
    </include>
  </group>
</launch>
