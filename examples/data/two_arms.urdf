<?xml version="1.0"?>
<!-- A synthetic torso with two arms. -->
<robot name="two_arms">
  <link name="stand"/>
  <link name="torso">
    <inertial>
      <origin xyz="0 0 0.2"/>
      <mass value="10"/>
      <inertia ixx="0.3" iyy="0.2" izz="0.2" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="waist" type="revolute">
    <parent link="stand"/>
    <child link="torso"/>
    <origin xyz="0 0 0.8"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.5" upper="2.5" velocity="2" effort="60"/>
  </joint>
  <link name="left_upper_arm">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.002" iyy="0.016" izz="0.016" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="left_forearm">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.001" iyy="0.012" izz="0.012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="left_hand"/>
  <joint name="left_shoulder" type="revolute">
    <parent link="torso"/>
    <child link="left_upper_arm"/>
    <origin xyz="0 0.2 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="2" effort="40"/>
  </joint>
  <joint name="left_elbow" type="revolute">
    <parent link="left_upper_arm"/>
    <child link="left_forearm"/>
    <origin xyz="0.3 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="2" effort="20"/>
  </joint>
  <joint name="left_wrist" type="fixed">
    <parent link="left_forearm"/>
    <child link="left_hand"/>
    <origin xyz="0.3 0 0"/>
  </joint>
  <link name="right_upper_arm">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.002" iyy="0.016" izz="0.016" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="right_forearm">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.001" iyy="0.012" izz="0.012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="right_hand"/>
  <joint name="right_shoulder" type="revolute">
    <parent link="torso"/>
    <child link="right_upper_arm"/>
    <origin xyz="0 -0.2 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="2" effort="40"/>
  </joint>
  <joint name="right_elbow" type="revolute">
    <parent link="right_upper_arm"/>
    <child link="right_forearm"/>
    <origin xyz="0.3 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="2" effort="20"/>
  </joint>
  <joint name="right_wrist" type="fixed">
    <parent link="right_forearm"/>
    <child link="right_hand"/>
    <origin xyz="0.3 0 0"/>
  </joint>
</robot>
