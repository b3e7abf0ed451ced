# How close a vehicle is to rolling over. The numbers are NaN while the level is UNKNOWN.
uint8 UNKNOWN=0  # the input is stale or not finite
uint8 SAFE=1
uint8 CAUTION=2
uint8 WARNING=3
uint8 CRITICAL=4

std_msgs/Header header
uint8 level
float64 ltr                # load transfer ratio: 1 with all weight on the right wheels, -1 on the left
float64 time_to_threshold  # s, capped at the horizon
float64 roll               # rad, of the body on its axles
float64 bank               # rad, of the road
