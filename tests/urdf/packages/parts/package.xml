<package format="3"><name>arm_parts</name></package>
