# The start or the end of a fault.
std_msgs/Header header
uint32 id
string kind
string target
float64 severity  # in the unit of its kind
bool active       # true at the start, false at the end
uint64 tick       # the first physics step taken in the new condition
