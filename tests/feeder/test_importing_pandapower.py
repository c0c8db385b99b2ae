from copy import deepcopy
from functools import cache

import pytest

from relialib import feeder

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning"
)
OVERHEAD = "94-AL1/15-ST1A 20.0"
TRANSFORMER = "25 MVA 110/20 kV"


@pytest.fixture(scope="module")
def pp():
    return pytest.importorskip("pandapower")


@cache
def empty(pp):
    return pp.create_empty_network()


def grid(pp, *bus_kv):
    net = deepcopy(empty(pp))
    for position, kv in enumerate(bus_kv):
        pp.create_bus(net, kv, geodata=(position, 2 * position))
    pp.create_ext_grid(net, 0)
    return net


def indices(net):
    system = feeder.evaluate(feeder.from_pandapower(net)).system
    return system["saifi"], system["saidi_min"] / 60


@pytest.mark.parametrize(("name", "ties"), [("mv_oberrhein", 6), ("create_cigre_network_mv", 3)])
def test_pandapower_networks_convert_whole(tmp_path, name, ties):
    net = getattr(pytest.importorskip("pandapower.networks"), name)()
    network = feeder.read_network(feeder.from_pandapower(net).write(tmp_path / "study"))
    assert (len(network.sections), len(network.ties)) == (len(net.line) + len(net.trafo), ties)
    assert network.load_points["average_kw"].sum() == pytest.approx(
        1000 * (net.load["p_mw"] * net.load["scaling"]).sum()
    )
    assert "generic RBTS values" in (tmp_path / "study" / "README.md").read_text()

    # By pandapower's own topology: with no switching, a load loses supply when its breaker zone or one before it fails.
    topology = pytest.importorskip("pandapower.topology")
    rates = feeder.evaluate(network).load_points["failure_rate_per_yr"]
    for load in net.load.iloc[::25].itertuples():
        zones = topology.create_nxgraph(net, include_trafos=False)
        cut = {row.element for row in net.switch.query("type == 'CB' and et == 'l'").itertuples()}
        stations = set(net.trafo["lv_bus"]) if cut else set()
        buses = set(topology.connected_component(zones, load.bus, notravbuses=stations)) - stations
        opened = {row.element: row.bus for row in net.switch.query("not closed").itertuples()}
        lines = [row for row in net.line.itertuples() if ({row.from_bus, row.to_bus} - {opened.get(row.Index)}) & buses]
        assert rates[load.name] == pytest.approx(
            0.015 + sum(row.length_km * (0.065 if row.type == "ol" else 0.04) for row in lines)
        )


def test_every_kind_of_load_draws_what_the_power_flow_gives_it(pp):
    net = grid(pp, 20, 20, 20)
    pp.create_line(net, 0, 1, 0.5, OVERHEAD)
    pp.create_line(net, 1, 2, 1.5, OVERHEAD)
    net.bus.loc[2, "in_service"] = False
    pp.create_asymmetric_load(net, 1, p_a_mw=0.004, p_c_mw=0.002, scaling=0.5, name="a")
    pp.create_motor(net, 1, 0.09, 0.9, efficiency_percent=90, loading_percent=50, name="a")
    pp.create_ward(net, 1, 0.01, 0, 0.02, 0)
    pp.create_load(net, 1, 1.0, in_service=False)
    pp.create_load(net, 2, 1.0)
    network = feeder.from_pandapower(net)
    pp.runpp(net, numba=False)
    assert network.load_points["average_kw"].sum() == pytest.approx(1000 * net.res_ext_grid.at[0, "p_mw"], rel=1e-3)
    assert network.coordinates.to_numpy().tolist() == [["bus 0", 0, 0], ["bus 1", 1, 2]]
    # The line to the idle bus is still live.
    assert indices(net)[0] == pytest.approx(2 * 0.065)


@pytest.mark.parametrize("form", ["two rows", "parallel", "switches between buses"])
@pytest.mark.parametrize(
    ("kinds", "saifi", "hours"),
    [(("CB", "CB"), 0, 0), (("CB", "DS"), 0.03, 0.03), (("CB", None), 0.03, 0.3), ((None, None), 0.03, 0.3)],
)
def test_parallel_transformers_back_each_other_up_as_their_switches_allow(pp, form, kinds, saifi, hours):
    net = grid(pp, 110, 20)
    pp.create_load(net, 1, 5.0)
    for _ in range(1 if form == "parallel" else 2):
        apart = form == "switches between buses"
        ends = [pp.create_bus(net, net.bus.at[bus, "vn_kv"]) if apart and kinds[bus] else bus for bus in (0, 1)]
        unit = pp.create_transformer(net, *ends, TRANSFORMER, parallel=2 if form == "parallel" else 1)
        for bus, kind in enumerate(kinds):
            if kind:
                pp.create_switch(net, bus, ends[bus] if apart else unit, "b" if apart else "t", type=kind)
    assert indices(net) == pytest.approx((saifi, hours))


def test_a_line_out_of_service_is_a_tie(pp):
    net = grid(pp, 20, 20, 20)
    for first, second in ((0, 1), (1, 2), (0, 2)):
        pp.create_line(net, first, second, 2.0, OVERHEAD, in_service=second - first == 1)
    pp.create_switch(net, 0, 0, "l", type="CB")
    pp.create_switch(net, 1, 1, "l", type="LBS")
    pp.create_load(net, 2, 0.2)
    assert indices(net) == pytest.approx((0.26, 46.8 / 60))
