import datetime
import io
import json
import math
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from dynsp_cli import InputError, MissingExtraError, Network, generate, read_network, solve
from dynsp_cli.formats import write_network
from tests.networks import EXAMPLE

ARC = '{"from": "s", "to": "t", "cost": 1, "reliability": 0.9, "delays": [1, 2]}'
GRAPHML = """<graphml><key id="c" attr.name="cost"><default>5</default></key>
<key id="n" for="node" attr.name="label"/><graph edgedefault="directed">
<node id="a"><data key="n">Rome</data></node><node id="b"><data key="n">Rome</data></node>
<node id="c"><data key="n">Pisa</data></node>
<edge id="e1" source="a" target="b"><data key="c">1e0</data></edge>
<edge id="e2" source="c" target="b" directed="false"/></graph></graphml>"""
TNTP = """<NUMBER OF NODES> 4\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 4\n<END OF METADATA>
~\tInit node\tTerm node\tCapacity (veh/h)\tLength\tfftt(min)\tB\tPower\t;
\t1\t2\t10\t1\t1\t0.5\t2\t;\n\t2\t2147483649\t10\t1\t1\t0.5\t2;
1 2147483649 10 1 8 0.5 2\n\t1\t2147483649\t10\t1\t9\t0.5\t2\t;\n"""
FLOW = "From\tTo\tVolume\tCost\n1 2147483649 20 0\n1 2 0 0\n2 2147483649 0 0\n1 2147483649 10 0\n"
DIMACS = "c roads\np sp 4 2\na 1 2 5\na 2 3 6\n"
RCSP = "3 3 1\n0\n7\n1\n2\n0\n1 2 5 3\n2 3 6 2\n1 3 20 1\n"


def document(arcs=ARC, top=""):
    return f'{{{top}"arcs": [{arcs}]}}'


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for place, pattern in dict(formats).items():
        sheet[place].number_format = pattern
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def npz(**changes):
    np.savez(
        saved := io.BytesIO(),
        **{"nodes": ["a", "b"], "tails": [0], "heads": [1], "cost": [1], **changes},
    )
    return saved.getvalue()


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz"])
def test_written_networks_read_back_whole(tmp_path, suffix):
    network = generate(30, 100, starts=3, max_delay=None if suffix == ".csv" else 7.5)
    write_network(network, tmp_path / f"net{suffix}")
    (tmp_path / f"net{suffix}").rename(tmp_path / "nameless")
    copy = read_network(tmp_path / "nameless")
    for field in "cost", "reliability", "delays", "starts":
        np.testing.assert_array_equal(getattr(copy, field), getattr(network, field))
    assert [front.paths for front in solve(copy)] == [front.paths for front in solve(network)]


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<i8"])
@pytest.mark.parametrize("order", "CF")
def test_an_npz_may_lay_its_arrays_out_in_any_way(read, dtype, order):
    delays = np.array([[1, 2, 3], [4, 5, 6]], dtype, order=order)
    network = read(npz(tails=[0, 1], heads=[1, 0], cost=[1, 1], delays=delays), "x.npz")
    assert network.delays.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert network.delays.flags.c_contiguous and network.delays.dtype == np.float64


def test_a_network_shares_only_arrays_that_cannot_change():
    own = np.ones(1)
    own.flags.writeable = False
    fixed, askew = np.frombuffer(own.tobytes()), np.frombuffer(b"x" + own.tobytes(), offset=1)
    costs = own, np.frombuffer(bytearray(own)), askew, fixed
    shared = [np.shares_memory(Network("ab", [0], [1], cost).cost, cost) for cost in costs]
    assert shared == [False, False, False, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_both_ways_of_reading_json_agree(read, encoding):
    assert (
        read(EXAMPLE.read_text().encode(encoding), "x.json").fingerprint
        == read_network(EXAMPLE).fingerprint
    )


def test_json_numbers_name_nodes_and_infinity_closes_arcs(read):
    arcs = [{"from": 7, "to": "no", "cost": 1e-3}, {"from": 7.0, "to": "a:b", "cost": math.inf}]
    network = read(json.dumps({"source": "7", "sink": None, "arcs": arcs}), "x.json")
    assert (network.nodes, network.cost.tolist(), network.starts) == (
        ("7", "no", "a:b"),
        [1e-3, math.inf],
        ("L1",),
    )


def test_graphml_defaults_directions_ids_and_labels(read):
    path = solve(read(GRAPHML, "x", node_names="label"), source="Rome#a", sink="Pisa")[0][0]
    assert (path.cost, path.nodes, path.links) == (6, ("Rome#a", "Rome#b", "Pisa"), ("e1", "e2"))


def test_tntp_zones_are_not_passed_and_parallel_links_take_flows_in_order(read, tmp_path):
    (tmp_path / "flow").write_text(FLOW)
    network = read(TNTP, "x", cost="free_flow_time", flow=[tmp_path / "flow"] * 2)
    assert network.delays.tolist() == [[0, 0], [0, 0], [16, 16], [4.5, 4.5]]
    assert solve(network, source=1, sink=2147483649)[0][0].cost == 8
    (tmp_path / "flow").write_text(FLOW.replace("1 2 0 0\n", ""))
    with pytest.raises(InputError, match="flow: it has no row for the link from 1 to 2"):
        read(TNTP, "x", cost="length", flow=tmp_path / "flow")


def test_an_empty_tntp_cell_is_never_shifted(read):
    holed = TNTP.replace("\t10\t1\t9", "\t10\t\t9")
    assert read(holed, "x", cost="free_flow_time").cost.tolist() == [1, 1, 8, 9]
    with pytest.raises(InputError, match="line 9, column 'length': the value is missing"):
        read(holed, "x", cost="length")


def test_dimacs_keeps_nodes_without_arcs(read):
    network = read(DIMACS, "x")
    assert solve(network, source=1, sink=3)[0][0].cost == 11
    assert solve(network, source=1, sink=4)[0].status == "infeasible"


def test_rcsp_counts_the_amounts_at_nodes(read):
    assert solve(read(RCSP, "x"))[0][0].cost == 20
    assert solve(read(RCSP, "x"), max_delay=8)[0][0].cumulative_delay == (0, 6, 8)


def test_xlsx_as_it_is_shown(read):
    rows = [
        ["Our links"],
        [],
        ["From", "To", "Cost", "Reliability %"],
        [7, 8.0, 1.234, 0.95],
        [8, "t", "2,5", 90],
    ]
    network = read(workbook({"A4": "000", "D4": "0%"}, Notes=[["Read me"]], Links=rows), "x")
    assert (network.nodes, network.cost.tolist()) == (("007", "8", "t"), [1.234, 2.5])
    assert network.reliability.tolist() == [0.95, 0.9]


def test_a_missing_extra_gives_the_install_command(read, monkeypatch):
    content = workbook(A=[["u", "v", "cost"]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(MissingExtraError, match="pip install openpyxl"):
        read(content, "x.xlsx")


def npz_claiming(shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(saved := io.BytesIO(npz()), "a") as archive:
        archive.writestr("delays.npy", header.getvalue())
    return saved.getvalue()


def npz_hiding_its_last_array():
    data = bytearray(npz(reliability=[0.5]))
    data[data.rindex(b"PK\1\2", 0, data.rindex(b"PK\1\2")) + 33] = 1
    return bytes(data)


HEADER = ["u", "v", "cost"]
REFUSALS = [
    ("json", document()[:-5], r"line 1, column \d+: the file is cut off"),
    ("json", "[]", "top level must be an object"),
    ("json", "{}", 'needs a list "arcs"'),
    (
        "json",
        document(ARC.replace('"cost": 1', '"cost": 1, "cost": 2')),
        r"arcs\[0\]: the key 'cost' appears twice",
    ),
    ("json", document(top='"sink": "s", "sink": "t", '), "'sink' appears twice"),
    ("json", document(top='"max_dealy": 1, '), "did you mean 'max_delay'"),
    ("json", document(top='"max_delay": true, '), "max_delay must be a number"),
    ("json", document(top='"format": "dynsp-network/2", '), "is not dynsp-network/1"),
    ("json", document(top='"starts": ["L1"], '), "2 values for 1 start times"),
    ("json", document(top='"source": "x", '), "unknown source node"),
    ("json", document(f"{ARC}, {ARC.replace('1, 2', '1')}"), r"arcs\[1\], delays: 1 values, where"),
    ("json", document(ARC.replace("1, 2", "1, null")), "null is not a number"),
    (
        "json",
        document(ARC.replace("1, 2", "1, -2")),
        r"arcs\[0\], column 'delay L2': -2 is negative",
    ),
    ("json", document(ARC.replace("0.9", "NaN")), "the value is missing"),
    ("json", document(ARC.replace("0.9", '"high"')), "'high' is not a number"),
    ("json", document(ARC.replace("0.9", "true")), "True is not a number"),
    ("json", document(ARC.replace('"cost": 1', '"cost": 1e999')), "too large"),
    ("json", document(ARC.replace("reliability", "reliabilty")), "may hold a reliability"),
    ("json", document(ARC.replace('"s"', '["s"]')), "is not a name"),
    ("json", document("[" * 5000 + "]" * 5000), "limit of 64 levels"),
    ("graphml", GRAPHML[:-20], "line 6: the XML is cut off"),
    ("graphml", GRAPHML.replace('target="b">', 'target="x">'), "line 5, .*no node 'x'"),
    (
        "graphml",
        GRAPHML.replace("<default>5</default>", ""),
        "line 6, .*column 'cost': the value is missing",
    ),
    ("graphml", GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "hyperedge"),
    ("graphml", GRAPHML.replace("<graph ", '<graph parse.edges="99999999999" '), "past the limit"),
    ("graphml", '<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML, "entities"),
    ("graphml", GRAPHML.replace('<key id="c"', "<key"), "line 1: <key> has no id"),
    ("graphml", "<graphml>" + "<a>" * 100, "limit of 64 levels"),
    ("tntp", TNTP.replace("LINKS> 4", "LINKS> 5"), "promises 5 arcs, and it has 4; is it cut off"),
    ("tntp", TNTP.replace("LINKS> 4", "LINKS> 99999999999"), "line 3: .* past the limit"),
    ("tntp", FLOW, "a flow file goes with one"),
    ("gr", DIMACS[:-8], "is it cut off"),
    ("gr", DIMACS.replace("a 2 3", "a 2 9"), "line 4: the node 9"),
    ("gr", "p sp 99999999999 1\n", "past the limit"),
    ("gr", "p sp 40000000 1\na 1 2 3", "without any arc"),
    ("rcsp", RCSP.replace("3 3 1", "3 3 34"), "34 resources"),
    ("rcsp", RCSP.replace("\n0\n7", "\n1\n7"), "lower limit"),
    ("rcsp", RCSP[:-4], "is it cut off"),
    ("npz", npz(nodes=np.array(["a", "b"], dtype=object)), "must hold text"),
    ("npz", npz(reliabilty=[1]), "did you mean 'reliability'"),
    ("npz", npz(cost=[-1]), "arc 0, cost: -1 is negative"),
    ("npz", npz()[:-30], "cut off"),
    ("npz", npz_claiming((10**10, 1)), "past the limit"),
    ("npz", npz_claiming((1000, 10**9)), "shorter than its header claims"),
    ("npz", npz_hiding_its_last_array(), "the list of its parts is damaged"),
    ("npz", npz(tails=[0.0]), "must hold integers"),
    ("npz", npz_claiming((1, -1)), "shorter than its header claims"),
    ("npz", npz(cost=[1.5]).replace(np.float64(1.5).tobytes(), bytes(8)), "'cost': Bad CRC"),
    ("xlsx", workbook(A=[HEADER], B=[HEADER]), "choose one with sheet="),
    (
        "xlsx",
        workbook(A=[HEADER, ["a", "b", "=1+1"]]),
        "row 2, column 'cost': its formula has no saved value",
    ),
    ("xlsx", workbook(A=[HEADER, ["a", "#N/A", 1]]), "the error value #N/A"),
    ("xlsx", workbook(A=[HEADER, ["a", datetime.date(2021, 1, 2), 1]]), "store the name as text"),
    ("xlsx", npz(), "not an xlsx workbook"),
]


@pytest.mark.parametrize(
    ("suffix", "content", "message"), REFUSALS, ids=[f"{row[0]} {row[2]}" for row in REFUSALS]
)
def test_bad_files_are_refused_with_the_cause(read, suffix, content, message):
    with pytest.raises(InputError, match=message):
        read(content, f"bad.{suffix}")


def test_the_first_thru_node_is_passed(read):
    network = read(TNTP.replace("NODE> 3", "NODE> 2"), "x", cost="free_flow_time")
    assert solve(network, source=1, sink=2147483649)[0][0].cost == 2
