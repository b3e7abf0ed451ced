# A fault in the run's schedule. Times count simulated seconds from the start of the scenario.
uint8 PENDING=0
uint8 ACTIVE=1
uint8 ENDED=2
uint8 DORMANT=3  # between two bursts

uint32 id
string kind
string target
float64 severity  # in the unit of its kind
float64 start     # s: the earliest onset
float64 ramp      # s: how long it takes to grow to its full severity
float64 end       # s: when it ends, or infinite if it is permanent or the end is not yet known
string when       # the condition that it waits for, or empty
float64 period    # s: 0 unless it is intermittent
float64 duty      # the fraction of the time for which it is active
bool random       # whether its bursts and gaps have random lengths
uint64 bursts     # how many times it has become active
uint8 phase
