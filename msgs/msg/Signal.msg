# A number that flows into or out of a plant.
string name  # such as truck.true_ltr
string unit  # empty for a pure number
string description
