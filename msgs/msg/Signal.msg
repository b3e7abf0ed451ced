# A scalar input or output of a plant.
string name  # such as truck.true_ltr
string unit  # empty if dimensionless
string description
