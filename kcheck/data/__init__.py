"""Values and expressions, which the process languages and the properties share."""
