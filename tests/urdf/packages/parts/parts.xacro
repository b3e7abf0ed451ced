<?xml version="1.0"?>
<robot xmlns:xacro="http://wiki.ros.org/xacro">
  <xacro:macro name="frame" params="name on rpy:='0 0 0'">
    <link name="${name}"/>
    <joint name="${on}-${name}" type="fixed">
      <parent link="${on}"/>
      <child link="${name}"/>
      <origin rpy="${rpy}"/>
    </joint>
  </xacro:macro>

  <!-- The first of `rows` on the link `on`, and the others after it. -->
  <xacro:macro name="chain" params="prefix on rows">
    <xacro:property name="row" value="${rows[0]}"/>
    <xacro:property name="stem" value="${prefix + row['joint']}"/>
    <xacro:property name="moment" value="${row['mass'] * 0.004}"/>
    <link name="${stem}_link">
      <visual>
        <geometry><mesh filename="package://arm_description/meshes/${row['joint']}.dae"/></geometry>
      </visual>
      <inertial>
        <mass value="${row['mass']}"/>
        <origin xyz="${row['center']}" rpy="0 ${pi / 2} 0"/>
        <inertia ixx="${moment}" ixy="0" ixz="0" iyy="${moment}" iyz="0" izz="${moment / 2}"/>
      </inertial>
    </link>
    <joint name="${stem}_joint" type="revolute">
      <parent link="${on}"/>
      <child link="${stem}_link"/>
      <origin xyz="${row['xyz']}" rpy="${row['rpy']}"/>
      <axis xyz="0 0 1"/>
      <limit lower="${-2 * pi}" upper="${2 * pi}" effort="${row['effort']}" velocity="${pi}"/>
      <safety_controller soft_lower_limit="-6" soft_upper_limit="6" k_position="20" k_velocity="0"/>
      <dynamics damping="0" friction="0"/>
    </joint>
    <transmission name="${stem}_transmission">
      <type>transmission_interface/SimpleTransmission</type>
      <joint name="${stem}_joint"><hardwareInterface>position</hardwareInterface></joint>
      <actuator name="${stem}_motor"><mechanicalReduction>1</mechanicalReduction></actuator>
    </transmission>
    <ros2_control name="${stem}" type="system">
      <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
      <joint name="${stem}_joint"><command_interface name="position"/></joint>
    </ros2_control>
    <xacro:if value="${len(rows) > 1}">
      <xacro:chain prefix="${prefix}" on="${stem}_link" rows="${rows[1:]}"/>
    </xacro:if>
  </xacro:macro>
</robot>
