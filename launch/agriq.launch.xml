<?xml version="1.0"?>
<!-- Agri.Q in a vineyard, and the node that places its base, in a namespace of their own. -->
<launch>
  <arg name="namespace" default="twin" description="The namespace of every topic and service."/>
  <arg name="scenario" default="agriq_idle" description="A built-in scenario or a file, with an Agri.Q."/>
  <arg name="set" default="" description="Scenario overrides, as KEY=VALUE;KEY=VALUE."/>
  <arg name="pacing" default="auto" description="auto, realtime, scaled or lockstep."/>
  <arg name="bridge_endpoint" default="" description="The endpoint that Zenoh controllers connect to, such as tcp/127.0.0.1:7751."/>
  <arg name="paused" default="false" description="Whether the simulation starts paused."/>
  <arg name="publish_clock" default="false" description="Whether the twin is the time source, and publishes /clock."/>
  <arg name="use_sim_time" default="$(var publish_clock)" description="Whether timestamps use simulated time instead of wall-clock time."/>
  <arg name="joint_prefix" default="" description="The prefix of each joint's name."/>
  <arg name="frame_prefix" default="auto" description="The prefix of each frame's name: auto for the namespace, none for no prefix."/>
  <arg name="cmd_vel_timeout" default="0.5" description="Seconds without a command after which the base stops."/>
  <arg name="map_to_odom" default="true" description="false leaves that transform to a localiser."/>
  <arg name="output" default="" description="A folder for the recording and the report."/>
  <arg name="overwrite" default="false" description="Whether an earlier run there may be replaced."/>
  <arg name="placement" default="true" description="Whether to start the placement node."/>
  <arg name="rviz" default="false" description="Whether to show the twin in RViz."/>

  <node pkg="twinstep_ros" exec="twin" namespace="$(var namespace)" output="screen">
    <param name="scenario" value="$(var scenario)" type="str"/>
    <param name="set" value="$(var set)" type="str"/>
    <param name="pacing" value="$(var pacing)" type="str"/>
    <param name="bridge_endpoint" value="$(var bridge_endpoint)" type="str"/>
    <param name="paused" value="$(var paused)" type="bool"/>
    <param name="publish_clock" value="$(var publish_clock)" type="bool"/>
    <param name="use_sim_time" value="$(var use_sim_time)" type="bool"/>
    <param name="joint_prefix" value="$(var joint_prefix)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
    <param name="cmd_vel_timeout" value="$(var cmd_vel_timeout)"/>
    <param name="map_to_odom" value="$(var map_to_odom)" type="bool"/>
    <param name="output" value="$(var output)" type="str"/>
    <param name="overwrite" value="$(var overwrite)" type="bool"/>
  </node>

  <node if="$(var placement)" pkg="twinstep_ros" exec="placement" namespace="$(var namespace)" output="screen">
    <param name="scenario" value="$(var scenario)" type="str"/>
    <param name="set" value="$(var set)" type="str"/>
    <param name="joint_prefix" value="$(var joint_prefix)" type="str"/>
    <param name="frame_prefix" value="$(var frame_prefix)" type="str"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share twinstep_ros)/config/agriq.rviz">
    <param name="use_sim_time" value="$(var publish_clock)" type="bool"/>
  </node>
</launch>
