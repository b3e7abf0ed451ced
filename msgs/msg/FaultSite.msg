# One kind of fault at one place where the twin accepts it.
string kind
string target
string unit           # of the severity, or empty if dimensionless
float64 min_severity  # zero is healthy
float64 max_severity
string description
string symptom        # the effect on the machine
