"""Linear and mixed-integer programs of the network."""
