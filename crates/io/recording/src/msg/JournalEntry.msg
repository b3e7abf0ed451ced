# One thing that reached the twin from outside. In order, these replay a recording.
uint8 COMMANDS=0
uint8 ACTION=1
uint8 HASH=2
uint8 kind
uint32[] inputs   # COMMANDS: indices into the inputs of the interface
float64[] values  # COMMANDS: their new values; NaN unsets an input
string text       # ACTION: the intervention as JSON. HASH: the hash of the trace so far
