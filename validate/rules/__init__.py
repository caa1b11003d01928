"""The rules of the model, each checked on the flow graph."""
