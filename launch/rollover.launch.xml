<?xml version="1.0"?>
<!-- The roll-over monitor: on the simulated truck, or with truck:=false on any vehicle's topics. -->
<launch>
  <arg name="truck" default="true" description="Whether to start the simulated truck too."/>
  <!-- A real vehicle's monitor shares no topic with the simulated truck. -->
  <let name="usual_namespace" value="monitor"/>
  <let name="usual_namespace" value="twin" if="$(var truck)"/>
  <arg name="namespace" default="$(var usual_namespace)" description="The namespace of the nodes, and of each topic without a leading /."/>
  <arg name="vehicle" default="truck" description="A built-in vehicle or a file, for both nodes."/>

  <arg name="imu" default="imu/data" description="The topic of the IMU."/>
  <arg name="odom" default="odom" description="The topic of the odometry."/>
  <arg name="steering" default="steering" description="The joint states that hold the steering, if there are any."/>
  <arg name="steering_joints" default="steering" description="The steered joints there, as NAME;NAME."/>
  <arg name="base_frame" default="" description="A frame on the body. Empty for the odometry's child frame."/>
  <arg name="imu_mounting" default="" description="The IMU in that frame, as x,y,z,roll,pitch,yaw. Empty to look it up in /tf_static."/>
  <arg name="sprung_centre" default="" description="The centre of the sprung mass in that frame, as x,y,z."/>
  <arg name="predictor" default="forecast" description="forecast, ilpt or threshold."/>
  <arg name="threshold" default="0.8" description="The critical magnitude of the load transfer ratio (LTR)."/>
  <arg name="timeout" default="0.3" description="Seconds without a message after which a signal is stale."/>
  <arg name="use_sim_time" default="false" description="Whether time comes from /clock, which the truck then publishes."/>
  <!-- The truck's timestamps always use simulated time, so that they are correct at any pacing. -->
  <let name="usual_age" value="1.0"/>
  <let name="usual_age" value="0.0" if="$(var truck)"/>
  <arg name="max_age" default="$(var usual_age)" description="Maximum difference between IMU timestamps and the node's time, in seconds, or 0 for no limit."/>

  <arg name="scenario" default="truck_idle" description="The truck's scenario: a built-in scenario or a file."/>
  <arg name="set" default="" description="Overrides of that scenario, as KEY=VALUE;KEY=VALUE."/>
  <arg name="paused" default="false" description="Whether the truck's simulation starts paused."/>
  <arg name="output" default="" description="A folder for the truck's recording and report."/>
  <arg name="overwrite" default="false" description="Whether an earlier run there may be replaced."/>

  <node if="$(var truck)" pkg="twinstep_ros" exec="twin" namespace="$(var namespace)" output="screen">
    <param name="scenario" value="$(var scenario)" type="str"/>
    <param name="robot" value="$(var vehicle)" type="str"/>
    <param name="set" value="$(var set)" type="str"/>
    <param name="paused" value="$(var paused)" type="bool"/>
    <param name="publish_clock" value="$(var use_sim_time)" type="bool"/>
    <param name="use_sim_time" value="true" type="bool"/>
    <param name="state_rate" value="100"/>
    <param name="output" value="$(var output)" type="str"/>
    <param name="overwrite" value="$(var overwrite)" type="bool"/>
  </node>

  <node pkg="twinstep_ros" exec="rollover" namespace="$(var namespace)" output="screen">
    <remap from="imu/data" to="$(var imu)"/>
    <remap from="odom" to="$(var odom)"/>
    <remap from="steering" to="$(var steering)"/>
    <param name="vehicle" value="$(var vehicle)" type="str"/>
    <param name="steering_joints" value="$(var steering_joints)" type="str"/>
    <param name="base_frame" value="$(var base_frame)" type="str"/>
    <param name="imu_mounting" value="$(var imu_mounting)" type="str"/>
    <param name="sprung_centre" value="$(var sprung_centre)" type="str"/>
    <param name="predictor" value="$(var predictor)" type="str"/>
    <param name="threshold" value="$(var threshold)"/>
    <param name="timeout" value="$(var timeout)"/>
    <param name="use_sim_time" value="$(var use_sim_time)" type="bool"/>
    <param name="max_age" value="$(var max_age)"/>
  </node>
</launch>
