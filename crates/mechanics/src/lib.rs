//! Kinematics and dynamics of fixed-base URDF trees.
