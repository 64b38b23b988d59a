"""From a model and a property to a result, on any engine."""
