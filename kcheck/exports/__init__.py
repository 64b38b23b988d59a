"""A model's network, written out: as text, as a picture, or for another checker."""
