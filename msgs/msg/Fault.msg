# A fault in the run's schedule. Times count simulated seconds from the start of the scenario.
uint8 PENDING=0
uint8 ACTIVE=1
uint8 ENDED=2
uint8 DORMANT=3  # between two bursts

uint32 id
string kind
string target
float64 severity  # in the unit of its kind
float64 start     # s: the earliest that it sets in
float64 ramp      # s: how long it takes to grow to its full severity
float64 end       # s: when it goes away, or infinite if it stays or that is not yet known
string when       # the condition that it waits for, or empty
float64 period    # s: 0 unless it is intermittent
float64 duty      # the share of the time for which it acts
bool random       # whether its bursts and gaps have random lengths
uint64 bursts     # how many times it has come on
uint8 phase
