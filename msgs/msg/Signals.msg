# The values of named signals. ListSignals gives their units and meanings.
std_msgs/Header header
string[] names
float64[] values  # in the order of the names; NaN unsets an input
