import numpy as np
import pytest

from relialib import InputError, feeder

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning"
)


def random_model(seed, size=40):
    rng = np.random.default_rng(seed)
    lines = ["new circuit.test basekv=11 bus1=b0"]
    for i in range(1, size + 1):
        units, scale = [("km", 1), ("m", 1000), ("kft", 3)][rng.integers(3)]
        data = f"faultrate={rng.uniform(0.05, 0.3) / scale} pctperm={rng.choice([20, 100])} repair={rng.choice([2, 5])}"
        lines.append(
            f"new line.l{i} bus1=b{rng.integers(max(i - 4, 1), i) if i > 1 else 0} bus2=b{i}"
            f" length={rng.uniform(0.2, 2) * scale} units={units} {data}"
        )
        if i == 1 or rng.random() < 0.3:
            lines.append(f"new {'relay' if i == 1 else rng.choice(['fuse', 'recloser'])}.d{i} monitoredobj=line.l{i}")
        lines.append(
            f"new transformer.t{i} buses=[b{i} v{i}] kvs=[11 0.4] kvas=[50 50] faultrate=0.01 pctperm=100 repair=12"
        )
        lines.append(f"new load.p{i} bus1=v{i} kv=0.4 kw=5 numcust={rng.integers(1, 90)}")
    return "\n".join([*lines, "new energymeter.m element=line.l1", "set controlmode=off", ""])


@pytest.mark.parametrize("seed", range(5))
def test_with_protection_only_the_indices_equal_relcalc(tmp_path, seed):
    dss = pytest.importorskip("opendssdirect").NewContext()
    (tmp_path / "master.dss").write_text(random_model(seed))
    dss(random_model(seed) + "solve\nrelcalc")
    dss.Meters.First()
    folder = feeder.from_opendss(tmp_path / "master.dss").write(tmp_path / "study")
    system = feeder.evaluate(feeder.read_network(folder)).system
    assert (system["saifi"], system["saidi_min"] / 60) == pytest.approx(
        (dss.Meters.SAIFI(), dss.Meters.SAIDI()), rel=1e-9
    )


def test_opendss_switches_ties_loops_and_islands_are_accounted_for(tmp_path):
    pytest.importorskip("opendssdirect")
    more = """
        new line.sw bus1=b3 bus2=x switch=yes
        new line.spare bus1=x bus2=b5 enabled=no
        new line.half bus1=x bus2=b4
        open line.half 2
        new line.ring bus1=b2 bus2=b6
        new load.lost bus1=nowhere kw=1
        new pvsystem.pv bus1=b2
    """
    (tmp_path / "m.dss").write_text(random_model(0, 6) + more)
    network = feeder.from_opendss(tmp_path / "m.dss")
    assert network.ties["tie"].tolist() == ["line.spare", "line.half", "line.ring opened"]
    assert "disconnector" in set(network.devices["kind"])
    assert all(word in " ".join(network.notes) for word in ("line.ring", "lost", "1 pvsystem"))
    (tmp_path / "bad.dss").write_text("new nonsense.x")
    with pytest.raises(InputError, match="cannot compile"):
        feeder.from_opendss(tmp_path / "bad.dss")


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
