<?xml version="1.0"?>
<!-- Agri.Q, as twinstep writes it from the robot file. The model is kinematic, so no effort limit is known. -->
<robot name="agriq">
  <material name="body"><color rgba="0.36 0.56 0.36 1"/></material>
  <material name="dark"><color rgba="0.22 0.23 0.25 1"/></material>
  <material name="panel"><color rgba="0.2 0.32 0.6 1"/></material>
  <material name="arm"><color rgba="0.72 0.75 0.79 1"/></material>
  <link name="base_link">
    <inertial><origin xyz="0 0 0.28" rpy="0 0 0"/><mass value="45"/><inertia ixx="4.1175" iyy="3.3075" izz="6.102" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.28" rpy="0 0 0"/><geometry><box size="0.84 0.73 0.28"/></geometry><material name="body"/></visual>
    <collision><origin xyz="0 0 0.28" rpy="0 0 0"/><geometry><box size="0.84 0.73 0.28"/></geometry></collision>
  </link>
  <joint name="left_wheel" type="continuous">
    <parent link="base_link"/><child link="left_wheel_link"/><origin xyz="0 0.425 0.2" rpy="0 0 0"/>
    <axis xyz="0 1 0"/><limit velocity="7.5" effort="0"/>
  </joint>
  <link name="left_wheel_link">
    <visual><origin xyz="0 0 0" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry></collision>
  </link>
  <joint name="right_wheel" type="continuous">
    <parent link="base_link"/><child link="right_wheel_link"/><origin xyz="0 -0.425 0.2" rpy="0 0 0"/>
    <axis xyz="0 1 0"/><limit velocity="7.5" effort="0"/>
  </joint>
  <link name="right_wheel_link">
    <visual><origin xyz="0 0 0" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry></collision>
  </link>
  <joint name="articulation" type="revolute">
    <parent link="base_link"/><child link="hitch_link"/><origin xyz="0 0 0" rpy="0 0 0"/>
    <axis xyz="0 0 -1"/><limit lower="-0.6108652381980153" upper="0.6108652381980153" velocity="3.5294117647058822" effort="0"/>
  </joint>
  <link name="hitch_link"/>
  <joint name="drawbar" type="fixed">
    <parent link="hitch_link"/><child link="back_link"/><origin xyz="-1.3 0 0" rpy="0 0 0"/>
  </joint>
  <link name="back_link">
    <inertial><origin xyz="0.1 0 0.28" rpy="0 0 0"/><mass value="45"/><inertia ixx="4.1175" iyy="3.3075" izz="6.102" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 0.28" rpy="0 0 0"/><geometry><box size="0.84 0.73 0.28"/></geometry><material name="body"/></visual>
    <collision><origin xyz="0 0 0.28" rpy="0 0 0"/><geometry><box size="0.84 0.73 0.28"/></geometry></collision>
    <visual><origin xyz="0 0.425 0.2" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0.425 0.2" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry></collision>
    <visual><origin xyz="0 -0.425 0.2" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 -0.425 0.2" rpy="1.570796326795 0 0"/><geometry><cylinder radius="0.2" length="0.1"/></geometry></collision>
    <visual><origin xyz="0.65 0 0.42" rpy="0 1.570796326795 0"/><geometry><cylinder radius="0.03" length="1.3"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0.65 0 0.42" rpy="0 1.570796326795 0"/><geometry><cylinder radius="0.03" length="1.3"/></geometry></collision>
    <visual><origin xyz="1.1 0 0.51" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.18"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="1.1 0 0.51" rpy="0 0 0"/><geometry><cylinder radius="0.03" length="0.18"/></geometry></collision>
  </link>
  <joint name="pitch" type="revolute">
    <parent link="back_link"/><child link="panel_link"/><origin xyz="1.1 0 0.6" rpy="0 0 0"/>
    <axis xyz="0 1 0"/><limit lower="-0.1" upper="0.6" velocity="0.1" effort="0"/>
  </joint>
  <link name="panel_link">
    <inertial><origin xyz="-0.6 0 0" rpy="0 0 0"/><mass value="20"/><inertia ixx="1.069333333333" iyy="3.269333333333" izz="4.333333333333" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="-0.6 0 0" rpy="0 0 0"/><geometry><box size="1.4 0.8 0.04"/></geometry><material name="panel"/></visual>
    <collision><origin xyz="-0.6 0 0" rpy="0 0 0"/><geometry><box size="1.4 0.8 0.04"/></geometry></collision>
  </link>
  <joint name="arm_mount" type="fixed">
    <parent link="panel_link"/><child link="arm_link"/><origin xyz="-1.2 0 0.02" rpy="0 0 0"/>
  </joint>
  <link name="arm_link"/>
  <joint name="joint_1" type="continuous">
    <parent link="arm_link"/><child link="link_1"/><origin xyz="0 0 0" rpy="3.14159265359 0 0"/>
    <axis xyz="0 0 1"/><limit velocity="0.6283185307179586" effort="0"/>
  </joint>
  <link name="link_1">
    <inertial><origin xyz="0 0 -0.13775" rpy="0 0 0"/><mass value="1.5"/><inertia ixx="0.01050003125" iyy="0.01050003125" izz="0.002025" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.13775" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.2755"/></geometry><material name="arm"/></visual>
    <collision><origin xyz="0 0 -0.13775" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.2755"/></geometry></collision>
  </link>
  <joint name="joint_2" type="revolute">
    <parent link="link_1"/><child link="link_2"/><origin xyz="0 0 -0.2755" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0.8203047484373349" upper="5.462880558742251" velocity="0.6283185307179586" effort="0"/>
  </joint>
  <link name="link_2">
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
  </link>
  <joint name="joint_3" type="continuous">
    <parent link="link_2"/><child link="link_3"/><origin xyz="0 0 0" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit velocity="0.6283185307179586" effort="0"/>
  </joint>
  <link name="link_3">
    <inertial><origin xyz="0 0 -0.205" rpy="0 0 0"/><mass value="1.7"/><inertia ixx="0.024961666667" iyy="0.024961666667" izz="0.002295" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.205" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.41"/></geometry><material name="arm"/></visual>
    <collision><origin xyz="0 0 -0.205" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.41"/></geometry></collision>
  </link>
  <joint name="joint_4" type="revolute">
    <parent link="link_3"/><child link="link_4"/><origin xyz="0 0 -0.41" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit lower="0.5235987755982987" upper="5.759586531581288" velocity="0.6283185307179586" effort="0"/>
  </joint>
  <link name="link_4">
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
  </link>
  <joint name="joint_5" type="continuous">
    <parent link="link_4"/><child link="link_5"/><origin xyz="0 0 -0.0098" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit velocity="0.8377580409572781" effort="0"/>
  </joint>
  <link name="link_5">
    <inertial><origin xyz="0 0 -0.15555" rpy="0 0 0"/><mass value="1.1"/><inertia ixx="0.009458460917" iyy="0.009458460917" izz="0.001173333333" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.15555" rpy="0 0 0"/><geometry><cylinder radius="0.04" length="0.3111"/></geometry><material name="arm"/></visual>
    <collision><origin xyz="0 0 -0.15555" rpy="0 0 0"/><geometry><cylinder radius="0.04" length="0.3111"/></geometry></collision>
  </link>
  <joint name="joint_6" type="revolute">
    <parent link="link_5"/><child link="link_6"/><origin xyz="0 0 -0.3111" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit lower="1.1344640137963142" upper="5.148721293383272" velocity="0.8377580409572781" effort="0"/>
  </joint>
  <link name="link_6">
    <visual><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0 0 0" rpy="0 0 0"/><geometry><sphere radius="0.045"/></geometry></collision>
  </link>
  <joint name="joint_7" type="continuous">
    <parent link="link_6"/><child link="link_7"/><origin xyz="0 0 0" rpy="-1.570796326795 0 0"/>
    <axis xyz="0 0 1"/><limit velocity="0.8377580409572781" effort="0"/>
  </joint>
  <link name="link_7">
    <inertial><origin xyz="0 0 -0.1319" rpy="0 0 0"/><mass value="1.2"/><inertia ixx="0.007769044" iyy="0.007769044" izz="0.00162" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><origin xyz="0 0 -0.0819" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.1638"/></geometry><material name="arm"/></visual>
    <collision><origin xyz="0 0 -0.0819" rpy="0 0 0"/><geometry><cylinder radius="0.045" length="0.1638"/></geometry></collision>
  </link>
  <joint name="tool_mount" type="fixed">
    <parent link="link_7"/><child link="tool0"/><origin xyz="0 0 -0.2638" rpy="-3.14159265359 0 0"/>
  </joint>
  <link name="tool0">
    <visual><origin xyz="0.0315 0 -0.05" rpy="0 0 0"/><geometry><cylinder radius="0.01125" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="0.0315 0 -0.05" rpy="0 0 0"/><geometry><cylinder radius="0.01125" length="0.1"/></geometry></collision>
    <visual><origin xyz="-0.0315 0 -0.05" rpy="0 0 0"/><geometry><cylinder radius="0.01125" length="0.1"/></geometry><material name="dark"/></visual>
    <collision><origin xyz="-0.0315 0 -0.05" rpy="0 0 0"/><geometry><cylinder radius="0.01125" length="0.1"/></geometry></collision>
  </link>
</robot>
