"""The kiltera language."""
