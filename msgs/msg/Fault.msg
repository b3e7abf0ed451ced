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
string when       # the condition that it waits for, or empty
float64 period    # s: 0 unless it is intermittent
float64 duty      # the share of each period that it lasts
uint8 phase
