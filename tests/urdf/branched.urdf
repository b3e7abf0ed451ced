<?xml version="1.0"?>
<!-- A made-up tree with every joint type, skew axes, turned inertial frames and vendor tags. -->
<robot name="branched" xmlns:xacro="http://www.ros.org/wiki/xacro">
  <link name="hand">
    <inertial>
      <origin xyz="0.01 0.04 -0.02" rpy="1.1 0 -0.4"/>
      <mass value="0.7"/>
      <inertia ixx="0.004" ixy="0.0002" ixz="-0.0003" iyy="0.005" iyz="0.0001" izz="0.003"/>
    </inertial>
    <visual><geometry><mesh filename="package://absent/hand.stl"/></geometry></visual>
    <collision><geometry><sphere radius="0.05"/></geometry></collision>
  </link>
  <link name="floor"/>
  <link name="column">
    <inertial>
      <origin xyz="0.02 -0.01 0.2" rpy="0.3 -0.2 0.9"/>
      <mass value="5"/>
      <inertia ixx="0.11" ixy="0.01" ixz="-0.02" iyy="0.12" iyz="0.005" izz="0.05"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><box size="0.1 0.2 0.4"/></geometry>
      <material name="rust"/>
    </visual>
  </link>
  <link name="gimbal"/>
  <link name="boom">
    <inertial>
      <origin xyz="0.3 0 0.05"/>
      <mass value="2"/>
      <inertia ixx="0.01" ixy="0" ixz="0" iyy="0.06" iyz="0" izz="0.06"/>
    </inertial>
  </link>
  <link name="bracket">
    <inertial>
      <origin xyz="0 0.03 0" rpy="0 0.7 0"/>
      <mass value="0.4"/>
      <inertia ixx="0.001" ixy="0" ixz="0" iyy="0.002" iyz="0" izz="0.002"/>
    </inertial>
  </link>
  <link name="slider">
    <inertial>
      <origin xyz="0.1 0.02 0"/>
      <mass value="1.1"/>
      <inertia ixx="0.003" ixy="0" ixz="0.001" iyy="0.01" iyz="0" izz="0.009"/>
    </inertial>
  </link>
  <link name="counterweight">
    <inertial>
      <origin xyz="-0.15 0.1 0.02"/>
      <mass value="3"/>
      <inertia ixx="0.02" ixy="0" ixz="0" iyy="0.02" iyz="0" izz="0.02"/>
    </inertial>
  </link>
  <link name="tip"/>
  <material name="rust"><color rgba="0.7 0.3 0.1 1"/></material>

  <joint name="twist" type="revolute">
    <parent link="slider"/><child link="hand"/>
    <origin xyz="0.2 0 0.03" rpy="0 -0.5 0.2"/>
    <limit lower="-2" upper="2.5" effort="10" velocity="4"/>
  </joint>
  <joint name="slew" type="continuous">
    <parent link="floor"/><child link="column"/>
    <origin xyz="0.1 -0.2 0.3" rpy="0.1 0.2 0.3"/>
    <axis xyz="0 0 -1"/>
  </joint>
  <joint name="yoke" type="revolute">
    <parent link="column"/><child link="gimbal"/>
    <origin xyz="0 0.1 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1" upper="1" effort="90" velocity="2"/>
  </joint>
  <joint name="balance" type="continuous">
    <parent link="column"/><child link="counterweight"/>
    <origin xyz="-0.1 0 0.3" rpy="0 1.2 0"/>
    <axis xyz="-2 1 0.5"/>
  </joint>
  <joint name="luff" type="revolute">
    <parent link="gimbal"/><child link="boom"/>
    <axis xyz="0.6 0 0.8"/>
    <limit lower="-1" upper="1" effort="60" velocity="2"/>
  </joint>
  <joint name="weld" type="fixed">
    <parent link="boom"/><child link="bracket"/>
    <origin xyz="0.5 0 0" rpy="0.4 0.1 -0.8"/>
  </joint>
  <joint name="extend" type="prismatic">
    <parent link="bracket"/><child link="slider"/>
    <origin xyz="0.05 0 0.02" rpy="0 0 0.6"/>
    <axis xyz="1 1 -0.3"/>
    <limit upper="0.4" effort="300" velocity="0.5"/>
  </joint>
  <joint name="tip_mount" type="fixed">
    <parent link="hand"/><child link="tip"/>
    <origin xyz="0.03 0.08 0.1" rpy="-0.3 0.9 2"/>
  </joint>

  <transmission name="slew_drive">
    <type>transmission_interface/SimpleTransmission</type>
    <joint name="slew"><hardwareInterface>EffortJointInterface</hardwareInterface></joint>
    <actuator name="slew_motor"><mechanicalReduction>100</mechanicalReduction></actuator>
  </transmission>
  <ros2_control name="drives" type="system">
    <joint name="yoke"><command_interface name="position"/></joint>
  </ros2_control>
  <gazebo>
    <joint name="loop" type="ball"><parent>hand</parent><child>floor</child></joint>
    <plugin name="control"><parameters>$(find absent)/control.yaml</parameters></plugin>
  </gazebo>
</robot>
