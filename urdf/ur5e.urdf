<?xml version="1.0" encoding="UTF-8"?>
<!--
  Universal Robots UR5e, with the names and frames of the UR ROS 2 driver.

  Source of the figures: config/ur5e in Universal_Robots_ROS2_Description (BSD-3-Clause).
  Joint origins: the nominal Denavit-Hartenberg lengths, without a robot's own calibration.
  Masses and centres of mass: the maker's, as given there.
  Inertia tensors: the maker's of April 2025 (pull request 256 there).
  Speed and torque limits: the maker's, as given there.
  Position limits: as given there. The elbow has one turn, since the arm blocks it beyond that.
  Assumed: the mass and inertia of the base, which never moves, and the size of every shape.
-->
<robot name="ur5e">
  <material name="housing"><color rgba="0.42 0.44 0.47 1"/></material>
  <material name="tube"><color rgba="0.78 0.8 0.82 1"/></material>
  <material name="cap"><color rgba="0.49 0.68 0.82 1"/></material>
  <material name="flange"><color rgba="0.2 0.2 0.22 1"/></material>

  <!-- The root, as in the maker's description. A robot's `mounting` places it. -->
  <link name="world"/>

  <!-- The foot of the arm, with x forward as ROS expects. -->
  <joint name="base_joint" type="fixed">
    <parent link="world"/>
    <child link="base_link"/>
    <origin xyz="0 0 0"/>
  </joint>
  <link name="base_link"/>

  <!-- The base frame of the robot's controller and pendant: half a turn from base_link. -->
  <joint name="base_link-base_fixed_joint" type="fixed">
    <parent link="base_link"/>
    <child link="base"/>
    <origin xyz="0 0 0" rpy="0 0 3.141592653589793"/>
  </joint>
  <link name="base"/>

  <joint name="base_link-base_link_inertia" type="fixed">
    <parent link="base_link"/>
    <child link="base_link_inertia"/>
    <origin xyz="0 0 0" rpy="0 0 3.141592653589793"/>
  </joint>
  <link name="base_link_inertia">
    <inertial>
      <origin xyz="0 0 0"/>
      <mass value="4"/>
      <inertia ixx="0.0044" ixy="0" ixz="0" iyy="0.0044" iyz="0" izz="0.0072"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.0745" length="0.015"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0558"/>
      <geometry><cylinder radius="0.06" length="0.0815"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.0745" length="0.015"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.0558"/>
      <geometry><cylinder radius="0.06" length="0.0815"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link_inertia"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1625"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="150" velocity="3.141592653589793"/>
  </joint>
  <link name="shoulder_link">
    <inertial>
      <origin xyz="0 -0.00193 -0.02561" rpy="1.5707963267948966 0 0"/>
      <mass value="3.761"/>
      <inertia ixx="0.0070021" ixy="0.00000073" ixz="-0.00001053" iyy="0.00648091" iyz="0.00049994" izz="0.00657286"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.003"/>
      <geometry><cylinder radius="0.06" length="0.126"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.066"/>
      <geometry><cylinder radius="0.0558" length="0.012"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0345 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0594" length="0.069"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.003"/>
      <geometry><cylinder radius="0.06" length="0.126"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.0345 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0594" length="0.069"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="150" velocity="3.141592653589793"/>
  </joint>
  <link name="upper_arm_link">
    <inertial>
      <origin xyz="-0.2125 0 0.11336"/>
      <mass value="8.058"/>
      <inertia ixx="0.01505885" ixy="-0.000054" ixz="0.00000563" iyy="0.33388086" iyz="-0.00000181" izz="0.33247207"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.1335"/>
      <geometry><cylinder radius="0.06" length="0.129"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.204"/>
      <geometry><cylinder radius="0.0558" length="0.012"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="-0.2125 0 0.138" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.043" length="0.425"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.425 0 0.1353"/>
      <geometry><cylinder radius="0.06" length="0.1255"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.425 0 0.204"/>
      <geometry><cylinder radius="0.0558" length="0.012"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.1335"/>
      <geometry><cylinder radius="0.06" length="0.129"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.2125 0 0.138" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.043" length="0.425"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.425 0 0.1353"/>
      <geometry><cylinder radius="0.06" length="0.1255"/></geometry>
    </collision>
  </link>

  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="-0.425 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" effort="150" velocity="3.141592653589793"/>
  </joint>
  <link name="forearm_link">
    <inertial>
      <origin xyz="-0.2422 0 0.0265"/>
      <mass value="2.846"/>
      <inertia ixx="0.00399632" ixy="-0.00001365" ixz="0.00137272" iyy="0.07879254" iyz="-0.0000066" izz="0.0784851"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0173"/>
      <geometry><cylinder radius="0.0594" length="0.1105"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.1961 0 0.007" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.037" length="0.3922"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.3922 0 0.0243"/>
      <geometry><cylinder radius="0.039" length="0.1205"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.3922 0 -0.0398"/>
      <geometry><cylinder radius="0.0363" length="0.0078"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0173"/>
      <geometry><cylinder radius="0.0594" length="0.1105"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.1961 0 0.007" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.037" length="0.3922"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.3922 0 0.0243"/>
      <geometry><cylinder radius="0.039" length="0.1205"/></geometry>
    </collision>
  </link>

  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="-0.3922 0 0.1333"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="28" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_1_link">
    <inertial>
      <origin xyz="0 -0.01634 -0.0018" rpy="1.5707963267948966 0 0"/>
      <mass value="1.37"/>
      <inertia ixx="0.00165491" ixy="-0.00000282" ixz="-0.00000438" iyy="0.00135962" iyz="0.00010157" izz="0.00126279"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0244"/>
      <geometry><cylinder radius="0.0386" length="0.0488"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.004 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.039" length="0.0938"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0468 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0363" length="0.0078"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0244"/>
      <geometry><cylinder radius="0.0386" length="0.0488"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.004 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.039" length="0.0938"/></geometry>
    </collision>
  </link>

  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 -0.0997 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="28" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_2_link">
    <inertial>
      <origin xyz="0 0.01634 -0.0018" rpy="-1.5707963267948966 0 0"/>
      <mass value="1.3"/>
      <inertia ixx="0.00135617" ixy="-0.00000274" ixz="0.00000444" iyy="0.00127827" iyz="-0.00005048" izz="0.00096614"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0244"/>
      <geometry><cylinder radius="0.0386" length="0.0488"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0029 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.039" length="0.0917"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0468 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0363" length="0.0078"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0244"/>
      <geometry><cylinder radius="0.0386" length="0.0488"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.0029 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.039" length="0.0917"/></geometry>
    </collision>
  </link>

  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0.0996 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="28" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_3_link">
    <inertial>
      <origin xyz="0 0 -0.001159"/>
      <mass value="0.365"/>
      <inertia ixx="0.00018694" ixy="0.00000006" ixz="-0.00000017" iyy="0.00018908" iyz="-0.00000092" izz="0.00025756"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0289"/>
      <geometry><cylinder radius="0.0386" length="0.0438"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.0315" length="0.007"/></geometry>
      <material name="flange"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0289"/>
      <geometry><cylinder radius="0.0386" length="0.0438"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.0315" length="0.007"/></geometry>
    </collision>
  </link>

  <!-- The frame in which the driver reports the wrench at the tool. -->
  <joint name="wrist_3_link-ft_frame" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="ft_frame"/>
    <origin xyz="0 0 0" rpy="3.141592653589793 0 0"/>
  </joint>
  <link name="ft_frame"/>

  <!-- Where tools attach, with x out of the face. -->
  <joint name="wrist_3-flange" type="fixed">
    <parent link="wrist_3_link"/>
    <child link="flange"/>
    <origin xyz="0 0 0" rpy="0 -1.5707963267948966 -1.5707963267948966"/>
  </joint>
  <link name="flange"/>

  <!-- The controller's tool frame when no offset is set, with z out of the face. -->
  <joint name="flange-tool0" type="fixed">
    <parent link="flange"/>
    <child link="tool0"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 1.5707963267948966"/>
  </joint>
  <link name="tool0"/>
</robot>
