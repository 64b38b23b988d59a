from collections.abc import Callable

from kcheck.zones.owed import OwedGraph

def find_trap(graph: OwedGraph, poll: Callable[[], None]) -> tuple[int, list[list[int]]] | None: ...
