# One kind of fault at one place where the twin accepts it.
string kind
string target
string unit           # of the severity, or empty for a pure number
float64 min_severity  # zero is healthy
float64 max_severity
string description
string symptom        # what it does to the machine
