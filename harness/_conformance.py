"""Every named NETGEN instance against its published checksum and optimum."""

import hashlib

import numpy as np

import spanflow as sf
from spanflow._model.network import view_of
from spanflow.generators import netgen
from spanflow.generators._netgen import catalogue


def checksum(network: sf.Network) -> str:
    view = view_of(network)
    arcs = np.column_stack([network.tail + 1, network.head + 1, view.upper, view.cost])
    return hashlib.sha256(view.low.astype("<i8").tobytes() + arcs.astype("<i8").tobytes()).hexdigest()[:16]


def conforms(name: str) -> bool:
    network, row = netgen(name), catalogue()[name]
    solution = sf.solve(network)
    return (
        checksum(network) == row["checksum"]
        and solution.verify()
        and solution.objective == int(row["optimum"])
    )
