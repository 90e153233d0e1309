"""Damage a sample of each format at random, and read it. The result must be a problem or an `InputError`."""

import contextlib
import io
import re
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import spanflow as sf

from ._peers import need

LANES = (
    "Plan\n\nFrom,To,Rate ($/t),Capacity,Yield %\nAvon,W1,$1.50,n/a,80\nW1,Bath,(2),1200,100\nTotal,,3,,\n"
)
SITES = "Plant,Capacity,Cost,Demand,x,y\nAvon,80,5,,0,1\nW1,40,,,1,1\nBath,,,30,2,0\nTotal,120,,30,,\n"
MPS = (
    "*SENSE:Maximize\nNAME t\nOBJNAME goal\nROWS\n N goal\n G r1\n E r2\nCOLUMNS\n    x goal 1 r1 1\n    "
    "y goal 2 $ dear\n    y r2 -1.D1\n"
    "RHS\n    A r1 4 goal 1\nRANGES\n    R r2 -3\nBOUNDS\n UP B x 10\n MI B y\nENDATA\n"
)
QPS = (
    "NAME q\nROWS\n N goal\n E r\nCOLUMNS\n    x r 1\n    y r 1\n"
    "RHS\n    A r 4\nQUADOBJ\n    x x 2\n    y y 1\nENDATA\n"
)
LINKS = (
    "\t1\t2\t10\t1\t5\t0.15\t4\t0\t100\t1\t;\n"
    "\t1\t3\t10\t\t3\t0\t4\t0\t0\t1\t;\n\t3\t2\t10\t1\t3\t0\t4\t0\t0\t1\t;\n"
)
SAMPLES: dict[str, list[dict[str, str]]] = {
    "dimacs": [
        {"a.min": "c x\np min 3 2\nn 1 4\nn 3 -9 -4\na 1 2 0 9 1\na 2 3 1 inf 2.5 0.9\n"},
        {"a.max": "p max 3 2\nn 1 s\nn 3 t\na 1 2 9\na 2 3 4\n"},
        {"a.asn": "p asn 4 2\nn 1\nn 2\na 1 3 9\na 2 4 4\n"},
        {"a.gr": "p sp 3 2\na 1 2 9\na 2 3 4\n", "a.ss": "p aux sp ss 1\ns 2\n"},
    ],
    "netgen": [{"a": "NETGEN PROBLEM 1\nSUPPLY\n 1 5\nARCS\n 1 2 3 9\n 2 3 1 9\nDEMAND\n 3 5\nEND\n"}],
    "mps": [{"a.mps": MPS}, {"a.qps": QPS}],
    "planar": [{"a": "3\n2\n1\n1 2 1 5\n2 3 1 5\n1 3 4\n"}],
    "gap": [{"a": "1\n2 3\n4 5 6\n7 8 9\n1 2 3\n3 2 1\n5 5\n"}],
    "calvin": [{"a.csv": "SOURCE,a,0,1,1,0,5\na,SINK,0,-2,0.9,1,4\n"}],
    "tntp": [
        {
            "net.tntp": "<NUMBER OF ZONES> 2\n<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 3\n<END OF METADATA>\n"
            f"~ Tail Head Capacity Length FFT B Power Speed limit Toll Type ;\n{LINKS}",
            "trips.tntp": "<TOTAL OD FLOW> 10\n<TOLL FACTOR> 1\n<DEMAND MULTIPLIER> 2\nOrigin 1\n 2 : 10;\n",
            "node.tntp": "Node X Y ;\n1 0 0 ;\n2 1 1 ;\n",
        }
    ],
    "table": [
        {"lanes.csv": LANES, "sites.csv": SITES},
        {"lanes.csv": LANES + "W1,Bath,2,1,100\n" * 4000, "sites.csv": SITES},
        {"m.csv": ",Bath,York,Supply\nAvon,4,,50\nTees,5,3,60\nDemand,30,40,\n"},
        {"arcs.csv": "from;to;cost;capacity\na;b;1,5;9\n", "pairs.csv": "origin;destination;demand\na;b;2\n"},
        {
            "links.csv": "from,to,free_flow_time,capacity\n1,2,3,9\n",
            "trips.csv": "origin,destination,trips\n1,2,5\n",
        },
    ],
    "roads": [
        {
            "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,allowed_uses\n"
            "a,1,3,false,1,60,2,900,auto\nb,3,2,true,2,50,1,900,\nc,4,2,1,1,5,0,,walk\n",
            "node.csv": "node_id,zone_id,x_coord,y_coord,node_type\n1,1,0,0,centroid\n2,7,1,0,\n3,,0,1,\n4,7,1,1,\n",
            "demand.csv": "o_zone_id,d_zone_id,volume\n1,7,100\n",
            "config.csv": "long_length,speed,crs\nkm,kph,4326\n",
            "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,3,a,b,30\n",
            "settings.yml": "agents:\n  - type: a\n    name: auto\n    vot: 10\n    pce: 1\n",
        },
        {
            "links.csv": "a_node,b_node,direction,distance,modes,speed_ab,speed_ba,capacity_ab,capacity_ba\n"
            "1,2,0,900,c,50,40,9,8\n2,3,1,900,cw,50,,9,\n",
            "trips.csv": ",1,3,Total\n1,,5,5\n3,0,0,0\nTotal,0,5,5\n",
            "turns.csv": "from,via,to,penalty\n1,2,3,0.5\n1,2,1,ban\n",
        },
    ],
    "model": [
        {
            "m.toml": 'version = 1\n[[table]]\nfile = "l.csv"\nkind = "arcs"\ncells = "A1:E3"\nunused = ["Note"]\n'
            'columns = { tail = "A", head = "B" }\nformulas = { cost = "([km] + 2) * -1.5 / 3" }\n'
            'rows = { Mode = "van" }\n[[table]]\nfile = "u.csv"\nkind = "matrix"\nholds = "upper"\n'
            '[[table]]\nfile = "n.csv"\nkind = "nodes"\ntransposed = true\nunits = { supply = "t" }\n'
            'columns = { node = "Site", supply = "Net" }\n[options]\ndeliver_most = true\n',
            "l.csv": "A,B,km,Mode,Note\na,b,5,van,x\na,b,7,rail,\n",
            "u.csv": ",b\na,9\n",
            "n.csv": "Site,a,b\nNet,4,-4\n",
        }
    ],
    "xlsx": [
        {"book.xlsx": f"{LANES}\f{SITES}\fNotes\nsee above\n"},
        {"book.xlsx": "Plant,Bath,York,Supply\nAvon,4,,50\nTees,5,3,60\nDemand,30,40,\n"},
    ],
}
ODD_WORDS = (
    "", " ", "\t", "\n", "\r", ",", ";", ":", '"', "~", "$", "%", "(", "*",
    "\0", "\ufeff", "\u00e9", "\u00b2", "-", "0", "-1", "1,5", "1.200", "nan", "inf", "-inf",
    "1e308", "-1e308", "1e999", "1e-320", "4294967296", "9223372036854775808", "9" * 400,
    "#N/A", "=A1", "n/a", "Total", "Demand", "Supply", "Loss", "ENDATA", "'MARKER'",
)  # fmt: skip
EDITABLE = 400  # pieces at each end of a long sample
MEMORY = 4 << 30
SMALL = sf.Limits(max_nodes=100_000, max_arcs=100_000)
Edit = tuple[int, int, int, int]  # its kind, a file, a place, and a word


def damaged(files: dict[str, str], edits: list[Edit]) -> dict[str, str]:
    files = dict(files)
    for kind, which, place, word in edits:
        name = list(files)[which % len(files)]
        pieces = files[name].splitlines(True) if kind >= 4 else re.findall(r"(?s)[\w.]+|.", files[name])
        if pieces:
            at, other = ((each % (2 * EDITABLE) - EDITABLE) % len(pieces) for each in (place, word))
            odd = ODD_WORDS[word % len(ODD_WORDS)]
            new: tuple[list[str], ...] = (
                [odd],
                [odd, pieces[at]],
                [pieces[other]],
                [],
                [],
                [pieces[other], pieces[at]],
            )
            pieces[at : None if kind == 3 else at + 1] = new[kind]
            files[name] = "".join(pieces)
    return files


def _workbook(text: str) -> bytes:
    book, file = need("openpyxl").Workbook(), io.BytesIO()
    for part in text.split("\f"):
        sheet = book.create_sheet()
        for line in re.sub(r"[\0-\x08\x0b-\x1f]", "", part).split("\n"):
            sheet.append(
                [int(cell) if re.fullmatch("[0-9]{1,15}", cell) else cell or None for cell in line.split(",")]
            )
    if ":" in text:
        book.worksheets[1].merge_cells("B4:C5")
    book.save(file)
    return file.getvalue()


def read(name: str, files: dict[str, str], folder: Path) -> None:
    for file, text in files.items():
        (folder / file).write_bytes(_workbook(text) if name == "xlsx" else text.encode())
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        paths = [folder / file for file in files][: 1 if name == "model" else None]
        sf.read(*paths, format="table" if name == "roads" else name, limits=SMALL)


def fuzz(name: str, examples: int, seed: int) -> None:
    """Raise whatever a reader should not have, for the smallest damage that Hypothesis finds."""
    hypothesis, strategies = need("hypothesis"), need("hypothesis.strategies", "hypothesis")
    edit = strategies.tuples(*(strategies.integers(0, top) for top in (5, 5, 2 * EDITABLE, 2 * EDITABLE)))
    with tempfile.TemporaryDirectory() as folder:

        def run(sample: int, edits: list[Edit]) -> None:
            files = damaged(SAMPLES[name][sample], edits)
            hypothesis.note(repr({file: text[:600] for file, text in files.items()}))
            with contextlib.suppress(sf.InputError):
                read(name, files, Path(folder))

        test: Any = hypothesis.given(
            strategies.integers(0, len(SAMPLES[name]) - 1), strategies.lists(edit, min_size=1, max_size=5)
        )(run)
        checks = list(hypothesis.HealthCheck)
        hypothesis.seed(seed)(
            hypothesis.settings(
                max_examples=examples, deadline=None, database=None, suppress_health_check=checks
            )(test)
        )()


def rounds(name: str, seconds: float, seed: int) -> Iterator[int]:
    """Yield the files read so far. This caps the memory of the process for good."""
    with contextlib.suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
    started, count = perf_counter(), 0
    while perf_counter() - started < seconds:
        fuzz(name, 1000, seed + count)
        count += 1000
        yield count
