<?xml version="1.0"?>
<!-- What makers' packages have: includes, parameters in YAML, a prefix, meshes and bare frames. -->
<robot name="arm" xmlns:xacro="http://wiki.ros.org/xacro">
  <xacro:arg name="tf_prefix" default=""/>
  <xacro:arg name="links" default="$(find arm_description)/config/links.yaml"/>
  <xacro:include filename="$(find arm_parts)/parts.xacro"/>
  <xacro:property name="p" value="$(arg tf_prefix)"/>
  <xacro:property name="links" value="$(arg links)"/>

  <link name="world"/>
  <xacro:frame name="${p}base_link" on="world"/>
  <xacro:chain prefix="${p}" on="${p}base_link" rows="${xacro.load_yaml(links)}"/>
  <xacro:frame name="${p}flange" on="${p}wrist_3_link" rpy="0 ${-pi / 2} ${-pi / 2}"/>
  <xacro:frame name="${p}tool0" on="${p}flange" rpy="${pi / 2} 0 ${pi / 2}"/>
  <xacro:frame name="${p}base" on="${p}base_link" rpy="0 0 ${pi}"/>
</robot>
