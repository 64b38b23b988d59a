"""The compiled zone engine."""
