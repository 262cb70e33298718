"""Check that gloo will use a network interface that the other nodes can reach."""

import ipaddress
import json
import os
import socket
from contextlib import suppress

from torch import distributed

from har_al.errors import require

MEND = "set GLOO_SOCKET_IFNAME on each node to the interface that reaches the others, such as eth0 (see `ip addr`)"


def check_interfaces(store: distributed.Store, rank: int, size: int, main_address: str) -> None:
    """Refuse, on every rank, a run on several nodes of which one would offer the others its loopback address.

    gloo takes the address that a node's name resolves to. Many systems give that as 127.0.1.1, and then some ranks fail
    to connect while the rest wait for half an hour.
    """
    name = socket.gethostname()
    is_unreachable = "GLOO_SOCKET_IFNAME" not in os.environ and _resolves_to_loopback(name)
    store.set(f"interface-{rank}", json.dumps([_address_towards(main_address), is_unreachable and name]))
    nodes, names = zip(*(json.loads(store.get(f"interface-{one}")) for one in range(size)), strict=True)
    require(
        len(set(nodes) - {None}) < 2 or not any(names),
        f"The other nodes can't reach {next(filter(None, names), '')}, whose name gives no address of its network. "
        f"To mend that, {MEND}.",
    )


def _resolves_to_loopback(name: str) -> bool:
    """Whether gloo falls back to the loopback address: it takes the first of the name's that this node has."""
    with suppress(OSError):
        for family, kind, _, _, address in socket.getaddrinfo(name, 0, type=socket.SOCK_STREAM):
            with suppress(OSError), socket.socket(family, kind) as probe:
                probe.bind(address)
                return ipaddress.ip_address(address[0]).is_loopback
    return True


def _address_towards(host: str) -> str | None:
    """This node's own address on its route to `host`, which tells nodes apart. Finding it sends nothing."""
    with suppress(OSError):
        family, kind, _, _, address = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as probe:
            probe.connect(address)
            return probe.getsockname()[0]
    return None
