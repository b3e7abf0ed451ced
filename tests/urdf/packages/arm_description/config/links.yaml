# A made-up six-axis arm, in kg, m and N·m. Each link has its joint's place on the link before.
- { joint: shoulder_pan, mass: 3.5, xyz: 0 0 0.16, rpy: 0 0 0, center: 0 0 0, effort: 150 }
- { joint: shoulder_lift, mass: 8.0, xyz: 0 0 0, rpy: 1.5708 0 0, center: -0.2 0 0.13, effort: 150 }
- { joint: elbow, mass: 2.0, xyz: -0.42 0 0, rpy: 0 0 0, center: -0.22 0 0.02, effort: 150 }
- { joint: wrist_1, mass: 1.2, xyz: -0.39 0 0.13, rpy: 0 0 0, center: 0 0 0, effort: 28 }
- { joint: wrist_2, mass: 1.2, xyz: 0 -0.1 0, rpy: 1.5708 0 0, center: 0 0 0, effort: 28 }
- { joint: wrist_3, mass: 0.3, xyz: 0 0.1 0, rpy: -1.5708 0 0, center: 0 0 -0.02, effort: 28 }
