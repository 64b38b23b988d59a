from kcheck.cdata.network import Network
from kcheck.zones.scale import Scale
from kcheck.zones.space import Space

def make_space(network: Network, scale: Scale) -> Space: ...
