<?xml version="1.0" encoding="UTF-8"?>
<!--
  Universal Robots UR20, with the names and frames of the UR ROS 2 driver.

  Source of the figures: config/ur20 in Universal_Robots_ROS2_Description (BSD-3-Clause).
  Joint origins: the nominal Denavit-Hartenberg lengths, without a robot's own calibration.
  Masses and centres of mass: the maker's, as given there.
  Inertia tensors: as given in release 2.4.5 there, from the maker.
  Speed and torque limits: the maker's, as given there.
  Position limits: as given there. The elbow has one turn, since the arm blocks it beyond that.
  Assumed: the mass and inertia of the base, which never moves, and the size of every shape.
-->
<robot name="ur20">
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
      <geometry><cylinder radius="0.1225" length="0.015"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0679"/>
      <geometry><cylinder radius="0.105" length="0.1058"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0075"/>
      <geometry><cylinder radius="0.1225" length="0.015"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.0679"/>
      <geometry><cylinder radius="0.105" length="0.1058"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_pan_joint" type="revolute">
    <parent link="base_link_inertia"/>
    <child link="shoulder_link"/>
    <origin xyz="0 0 0.2363"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="738" velocity="2.0943951023931953"/>
  </joint>
  <link name="shoulder_link">
    <inertial>
      <origin xyz="0 -0.0062 -0.061" rpy="1.5707963267948966 0 0"/>
      <mass value="16.343"/>
      <inertia ixx="0.08866" ixy="-0.00011" ixz="-0.00011" iyy="0.07632" iyz="0.0072" izz="0.08418"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0053"/>
      <geometry><cylinder radius="0.105" length="0.2205"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.1155"/>
      <geometry><cylinder radius="0.0977" length="0.021"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="0 -0.065 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.104" length="0.13"/></geometry>
      <material name="housing"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0053"/>
      <geometry><cylinder radius="0.105" length="0.2205"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.065 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.104" length="0.13"/></geometry>
    </collision>
  </link>

  <joint name="shoulder_lift_joint" type="revolute">
    <parent link="shoulder_link"/>
    <child link="upper_arm_link"/>
    <origin xyz="0 0 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="738" velocity="2.0943951023931953"/>
  </joint>
  <link name="upper_arm_link">
    <inertial>
      <origin xyz="-0.3394 0 0.2098"/>
      <mass value="29.632"/>
      <inertia ixx="0.1467" ixy="0.00019" ixz="-0.05163" iyy="4.6659" iyz="0.00004" izz="4.6348"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.2475"/>
      <geometry><cylinder radius="0.105" length="0.235"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.3755"/>
      <geometry><cylinder radius="0.0977" length="0.021"/></geometry>
      <material name="cap"/>
    </visual>
    <visual>
      <origin xyz="-0.431 0 0.26" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.07" length="0.862"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.862 0 0.2458"/>
      <geometry><cylinder radius="0.08" length="0.1885"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.862 0 0.348"/>
      <geometry><cylinder radius="0.0744" length="0.016"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.2475"/>
      <geometry><cylinder radius="0.105" length="0.235"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.431 0 0.26" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.07" length="0.862"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.862 0 0.2458"/>
      <geometry><cylinder radius="0.08" length="0.1885"/></geometry>
    </collision>
  </link>

  <joint name="elbow_joint" type="revolute">
    <parent link="upper_arm_link"/>
    <child link="forearm_link"/>
    <origin xyz="-0.862 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.141592653589793" upper="3.141592653589793" effort="433" velocity="2.6179938779914944"/>
  </joint>
  <link name="forearm_link">
    <inertial>
      <origin xyz="-0.4053 0 0.0604"/>
      <mass value="7.879"/>
      <inertia ixx="0.02612" ixy="-0.00005" ixz="-0.02898" iyy="0.75763" iyz="-0.00001" izz="0.75327"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.0673"/>
      <geometry><cylinder radius="0.0792" length="0.1685"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.3644 0 0.043" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.052" length="0.7287"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="-0.7287 0 0.0562"/>
      <geometry><cylinder radius="0.056" length="0.1496"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="-0.7287 0 -0.0242"/>
      <geometry><cylinder radius="0.0521" length="0.0112"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.0673"/>
      <geometry><cylinder radius="0.0792" length="0.1685"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.3644 0 0.043" rpy="0 1.5707963267948966 0"/>
      <geometry><cylinder radius="0.052" length="0.7287"/></geometry>
    </collision>
    <collision>
      <origin xyz="-0.7287 0 0.0562"/>
      <geometry><cylinder radius="0.056" length="0.1496"/></geometry>
    </collision>
  </link>

  <joint name="wrist_1_joint" type="revolute">
    <parent link="forearm_link"/>
    <child link="wrist_1_link"/>
    <origin xyz="-0.7287 0 0.201"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="107" velocity="3.6651914291880923"/>
  </joint>
  <link name="wrist_1_link">
    <inertial>
      <origin xyz="0 -0.0393 -0.0026" rpy="1.5707963267948966 0 0"/>
      <mass value="3.054"/>
      <inertia ixx="0.00555" ixy="-0.00001" ixz="-0.00002" iyy="0.00537" iyz="0.00036" izz="0.00402"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.0554" length="0.07"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0138 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.056" length="0.1509"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0672 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0521" length="0.0112"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.0554" length="0.07"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.0138 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.056" length="0.1509"/></geometry>
    </collision>
  </link>

  <joint name="wrist_2_joint" type="revolute">
    <parent link="wrist_1_link"/>
    <child link="wrist_2_link"/>
    <origin xyz="0 -0.1593 0" rpy="1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="107" velocity="3.6651914291880923"/>
  </joint>
  <link name="wrist_2_link">
    <inertial>
      <origin xyz="0 0.0379 -0.0024" rpy="-1.5707963267948966 0 0"/>
      <mass value="3.126"/>
      <inertia ixx="0.00586" ixy="-0.00001" ixz="-0.00002" iyy="0.00578" iyz="-0.00037" izz="0.00427"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.0554" length="0.07"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0.0042 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.056" length="0.1316"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 -0.0672 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.0521" length="0.0112"/></geometry>
      <material name="cap"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.035"/>
      <geometry><cylinder radius="0.0554" length="0.07"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.0042 0" rpy="1.5707963267948966 0 0"/>
      <geometry><cylinder radius="0.056" length="0.1316"/></geometry>
    </collision>
  </link>

  <joint name="wrist_3_joint" type="revolute">
    <parent link="wrist_2_link"/>
    <child link="wrist_3_link"/>
    <origin xyz="0 0.1543 0" rpy="-1.5707963267948966 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.283185307179586" upper="6.283185307179586" effort="107" velocity="3.6651914291880923"/>
  </joint>
  <link name="wrist_3_link">
    <inertial>
      <origin xyz="0 0 -0.0293"/>
      <mass value="0.926"/>
      <inertia ixx="0.00092" ixy="0" ixz="0" iyy="0.00091" iyz="0" izz="0.00117"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.0456"/>
      <geometry><cylinder radius="0.0554" length="0.0773"/></geometry>
      <material name="tube"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.05" length="0.007"/></geometry>
      <material name="flange"/>
    </visual>
    <collision>
      <origin xyz="0 0 -0.0456"/>
      <geometry><cylinder radius="0.0554" length="0.0773"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 -0.0035"/>
      <geometry><cylinder radius="0.05" length="0.007"/></geometry>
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
