<?xml version="1.0" encoding="UTF-8"?>
<!--
  Universal Robots UR3e, with the names and frames of the UR ROS 2 driver.

  Source of the figures: config/ur3e in Universal_Robots_ROS2_Description (BSD-3-Clause).
  Joint origins: the nominal Denavit-Hartenberg lengths, without a robot's own calibration.
  Masses and centres of mass: the maker's, as given there.
  Inertia tensors: as given in release 2.4.5 there. They are those of plain cylinders, which the maker
  has since replaced (pull requests 256 and 276).
  Speed and torque limits: the maker's, as given there.
  Position limits: as given there. The elbow has one turn, since the arm blocks it beyond that.
  Wrist 3 turns without limit.
  Assumed: the mass and inertia of the base, which never moves, and the size of every shape.
-->
<robot name="ur3e">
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
      <mass value="2"/>
      <inertia ixx="0.0031" ixy="0" ixz="0" iyy="0.0031" iyz="0" izz="0.0056"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.064" length="0.015"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0581"/>
      <geometry><cylinder radius="0.046" length="0.0863"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.064" length="0.015"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.0581"/>
      <geometry><cylinder radius="0.046" length="0.0863"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link_inertia"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.15185"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="54" velocity="3.141592653589793"/>
  </joint>
  <link name="shoulder_link">
    <inertial>
      <origin xyz="0 0 -0.02"/>
      <mass value="1.98"/>
      <inertia ixx="0.00809317" ixy="0" ixz="0" iyy="0.00809317" iyz="0" izz="0.005625"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0023"/>
      <geometry><cylinder radius="0.046" length="0.0966"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0506"/>
      <geometry><cylinder radius="0.0428" length="0.0092"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="0 -0.03 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0455" length="0.06"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0023"/>
      <geometry><cylinder radius="0.046" length="0.0966"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.03 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0455" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="54" velocity="3.141592653589793"/>
  </joint>
  <link name="upper_arm_link">
    <inertial>
      <origin xyz="-0.11355 0 0.1157" rpy="0 1.5707963267948966 0"/>
      <mass value="3.4445"/>
      <inertia ixx="0.02172849" ixy="0" ixz="0" iyy="0.02172849" iyz="0" izz="0.00961875"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.113"/>
      <geometry><cylinder radius="0.046" length="0.106"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.1706"/>
      <geometry><cylinder radius="0.0428" length="0.0092"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="-0.1218 0 0.12" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.033" length="0.2435"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.2435 0 0.1162"/>
      <geometry><cylinder radius="0.039" length="0.0855"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.2435 0 0.1629"/>
      <geometry><cylinder radius="0.0363" length="0.0078"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.113"/>
      <geometry><cylinder radius="0.046" length="0.106"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.1218 0 0.12" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.033" length="0.2435"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.2435 0 0.1162"/>
      <geometry><cylinder radius="0.039" length="0.0855"/></geometry>
    </collision>
  </link>

  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="-0.24355 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" effort="28" velocity="3.141592653589793"/>
  </joint>
  <link name="forearm_link">
    <inertial>
      <origin xyz="-0.1632 0 0.0238" rpy="0 1.5707963267948966 0"/>
      <mass value="1.437"/>
      <inertia ixx="0.00654457" ixy="0" ixz="0" iyy="0.00654457" iyz="0" izz="0.00354375"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0356"/>
      <geometry><cylinder radius="0.0386" length="0.0757"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.1066 0 0.027" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.027" length="0.2132"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.2132 0 0.0414"/>
      <geometry><cylinder radius="0.032" length="0.0992"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.2132 0 -0.0114"/>
      <geometry><cylinder radius="0.0298" length="0.0064"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0356"/>
      <geometry><cylinder radius="0.0386" length="0.0757"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.1066 0 0.027" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.027" length="0.2132"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.2132 0 0.0414"/>
      <geometry><cylinder radius="0.032" length="0.0992"/></geometry>
    </collision>
  </link>

  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="-0.2132 0 0.13105"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="9" velocity="6.283185307179586"/>
  </joint>
  <link name="wrist_1_link">
    <inertial>
      <origin xyz="0 -0.01 0"/>
      <mass value="0.871"/>
      <inertia ixx="0.002085" ixy="0" ixz="0" iyy="0.002085" iyz="0" izz="0.00225"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.02"/>
      <geometry><cylinder radius="0.0317" length="0.04"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0051 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.032" length="0.0805"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0384 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0298" length="0.0064"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.02"/>
      <geometry><cylinder radius="0.0317" length="0.04"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.0051 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.032" length="0.0805"/></geometry>
    </collision>
  </link>

  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 -0.08535 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="9" velocity="6.283185307179586"/>
  </joint>
  <link name="wrist_2_link">
    <inertial>
      <origin xyz="0 0.01 0"/>
      <mass value="0.805"/>
      <inertia ixx="0.002085" ixy="0" ixz="0" iyy="0.002085" iyz="0" izz="0.00225"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.02"/>
      <geometry><cylinder radius="0.0317" length="0.04"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0024 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.032" length="0.0752"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0384 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0298" length="0.0064"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.02"/>
      <geometry><cylinder radius="0.0317" length="0.04"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.0024 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.032" length="0.0752"/></geometry>
    </collision>
  </link>

  <joint name="wrist_3_joint" type="continuous">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0.0921 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="9" velocity="6.283185307179586"/>
  </joint>
  <link name="wrist_3_link">
    <inertial>
      <origin xyz="0 0 -0.02"/>
      <mass value="0.261"/>
      <inertia ixx="0.00013627" ixy="0" ixz="0" iyy="0.00013627" iyz="0" izz="0.0001792"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0295"/>
      <geometry><cylinder radius="0.0317" length="0.0451"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.0315" length="0.007"/></geometry>
      <material name="flange"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0295"/>
      <geometry><cylinder radius="0.0317" length="0.0451"/></geometry>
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
