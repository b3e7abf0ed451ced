# True values inside each joint's gear. The arrays are in the order of `name`.
std_msgs/Header header
string[] name
float64[] wind_up             # rad: twist between the motor's side and the link
float64[] torque              # N m: carried by the gear, at the output
float64[] friction_torque     # N m: of the motor and the gear, at the output
float64[] transmission_error  # rad
float64[] temperature         # degrees Celsius: of the housing
