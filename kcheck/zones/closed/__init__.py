"""The compiled form of closed networks."""

from kcheck.cdata.network import Network
from kcheck.options import Options
from kcheck.zones.closed.space import ClosedSpace
from kcheck.zones.scale import Scale


def make_space(network: Network, scale: Scale, options: Options) -> ClosedSpace:
    return ClosedSpace(network, scale, options.reduce)
