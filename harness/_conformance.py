"""Every named NETGEN instance against its published checksum and optimum."""

import hashlib

import numpy as np

import spanflow as sf
from spanflow.generators import netgen
from spanflow.generators._netgen import catalogue


def checksum(network: sf.Network) -> str:
    arcs = np.column_stack([network.tail + 1, network.head + 1, network._upper, network._cost])
    return hashlib.sha256(network._low.astype("<i8").tobytes() + arcs.astype("<i8").tobytes()).hexdigest()[
        :16
    ]


def conforms(name: str) -> bool:
    network, row = netgen(name), catalogue()[name]
    solution = sf.solve(network)
    return (
        checksum(network) == row["checksum"]
        and solution.verify()
        and solution.objective == int(row["optimum"])
    )
