"""A model checker for timed, mobile, concurrent systems."""
