from kcheck.zones.owed import OwedGraph
from kcheck.zones.search import Route

def ticking_cycle(graph: OwedGraph) -> tuple[Route, Route] | None: ...
