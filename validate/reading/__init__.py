"""Reading plans as planners print them and as people write them."""
