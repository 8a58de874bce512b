"""What integer variables add to a model: values on a lattice, and what fixing them implies."""
