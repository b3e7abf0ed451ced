<?xml version="1.0" encoding="UTF-8"?>
<!--
  Universal Robots UR16e, with the names and frames of the UR ROS 2 driver.

  Source of the figures: config/ur16e in Universal_Robots_ROS2_Description (BSD-3-Clause).
  Joint origins: the nominal Denavit-Hartenberg lengths, without a robot's own calibration.
  Masses and centres of mass: the maker's, as given there.
  Inertia tensors: as given in release 2.4.5 there, from the maker.
  Speed and torque limits: the maker's, as given there.
  Position limits: as given there. The elbow has one turn, since the arm blocks it beyond that.
  Assumed: the mass and inertia of the base, which never moves, and the size of every shape.
-->
<robot name="ur16e">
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
      <inertia ixx="0.0061" ixy="0" ixz="0" iyy="0.0061" iyz="0" izz="0.0113"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.095" length="0.015"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.056"/>
      <geometry><cylinder radius="0.076" length="0.0821"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.095" length="0.015"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.056"/>
      <geometry><cylinder radius="0.076" length="0.0821"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link_inertia"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.1807"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="330" velocity="2.0943951023931953"/>
  </joint>
  <link name="shoulder_link">
    <inertial>
      <origin xyz="0 -0.03 -0.016" rpy="1.5707963267948966 0 0"/>
      <mass value="7.369"/>
      <inertia ixx="0.03351" ixy="0.00002" ixz="-0.00001" iyy="0.03374" iyz="0.00374" izz="0.021"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0038"/>
      <geometry><cylinder radius="0.076" length="0.1596"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0836"/>
      <geometry><cylinder radius="0.0707" length="0.0152"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="0 -0.044 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0752" length="0.088"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0038"/>
      <geometry><cylinder radius="0.076" length="0.1596"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.044 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0752" length="0.088"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="330" velocity="2.0943951023931953"/>
  </joint>
  <link name="upper_arm_link">
    <inertial>
      <origin xyz="-0.1764 0 0.16"/>
      <mass value="10.45"/>
      <inertia ixx="0.02796" ixy="-0.0001" ixz="-0.0072" iyy="0.47558" iyz="0.00003" izz="0.47635"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.17"/>
      <geometry><cylinder radius="0.076" length="0.164"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.2596"/>
      <geometry><cylinder radius="0.0707" length="0.0152"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="-0.2392 0 0.176" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.054" length="0.4784"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.4784 0 0.172"/>
      <geometry><cylinder radius="0.06" length="0.128"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.4784 0 0.242"/>
      <geometry><cylinder radius="0.0558" length="0.012"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.17"/>
      <geometry><cylinder radius="0.076" length="0.164"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.2392 0 0.176" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.054" length="0.4784"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.4784 0 0.172"/>
      <geometry><cylinder radius="0.06" length="0.128"/></geometry>
    </collision>
  </link>

  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="-0.4784 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" effort="150" velocity="3.141592653589793"/>
  </joint>
  <link name="forearm_link">
    <inertial>
      <origin xyz="-0.166 0 0.065"/>
      <mass value="4.321"/>
      <inertia ixx="0.01091" ixy="0.00006" ixz="0.01012" iyy="0.1206" iyz="0.00001" izz="0.11714"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0515"/>
      <geometry><cylinder radius="0.0594" length="0.113"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.18 0 0.04" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.043" length="0.36"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.36 0 0.053"/>
      <geometry><cylinder radius="0.046" length="0.1273"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.36 0 -0.0152"/>
      <geometry><cylinder radius="0.0428" length="0.0092"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0515"/>
      <geometry><cylinder radius="0.0594" length="0.113"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.18 0 0.04" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.043" length="0.36"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.36 0 0.053"/>
      <geometry><cylinder radius="0.046" length="0.1273"/></geometry>
    </collision>
  </link>

  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="-0.36 0 0.17415"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="54" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_1_link">
    <inertial>
      <origin xyz="0 -0.011 -0.009" rpy="1.5707963267948966 0 0"/>
      <mass value="2.18"/>
      <inertia ixx="0.00609" ixy="-0.00001" ixz="0" iyy="0.00245" iyz="0.00083" izz="0.00579"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0287"/>
      <geometry><cylinder radius="0.0455" length="0.0575"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0059 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.046" length="0.113"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0552 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0428" length="0.0092"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0287"/>
      <geometry><cylinder radius="0.0455" length="0.0575"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.0059 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.046" length="0.113"/></geometry>
    </collision>
  </link>

  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 -0.11985 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="54" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_2_link">
    <inertial>
      <origin xyz="0 0.012 -0.018" rpy="-1.5707963267948966 0 0"/>
      <mass value="2.033"/>
      <inertia ixx="0.00389" ixy="-0.00001" ixz="0" iyy="0.00219" iyz="-0.00045" izz="0.00363"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0287"/>
      <geometry><cylinder radius="0.0455" length="0.0575"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0034 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.046" length="0.1081"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0552 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0428" length="0.0092"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0287"/>
      <geometry><cylinder radius="0.0455" length="0.0575"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.0034 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.046" length="0.1081"/></geometry>
    </collision>
  </link>

  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0.11655 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="54" velocity="3.141592653589793"/>
  </joint>
  <link name="wrist_3_link">
    <inertial>
      <origin xyz="0 0 -0.044"/>
      <mass value="0.907"/>
      <inertia ixx="0.00117" ixy="0" ixz="0" iyy="0.00118" iyz="0" izz="0.00084"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.033"/>
      <geometry><cylinder radius="0.0455" length="0.0521"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.0315" length="0.007"/></geometry>
      <material name="flange"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.033"/>
      <geometry><cylinder radius="0.0455" length="0.0521"/></geometry>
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
