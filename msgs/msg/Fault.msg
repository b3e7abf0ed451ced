# A fault in the run's schedule. Times count simulated seconds from the start of the scenario.
uint8 PENDING=0
uint8 ACTIVE=1
uint8 ENDED=2

uint32 id
string kind
string target
float64 severity  # in the unit of its kind
float64 start     # s
float64 ramp      # s: how long it takes to grow to its full severity
float64 end       # s: infinite if it stays
uint8 phase
