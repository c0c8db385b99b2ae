import shutil
from pathlib import Path

import numpy as np
import pytest

from relialib import InputError, feeder
from relialib.feeder.importing import dss_script, opendss
from relialib.feeder.importing.dss_script import Script

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning"
)
pytest.importorskip("dss")
MODELS = Path(__file__).parents[1] / "reference" / "feeder-models"
CIRCUIT = "new circuit.t basekv=11 bus1=s\n"
KM = "length=1 units=km faultrate=0.2 pctperm=100 repair=4"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "master.dss").write_text(text)
        return feeder.from_opendss(tmp_path / "master.dss", **options)

    return read


def solved(text):
    engine = pytest.importorskip("dss").DSS.NewContext()
    engine.Text.Commands(text.splitlines())
    return engine.ActiveCircuit


def rates(network):
    return feeder.evaluate(network).load_points["failure_rate_per_yr"].to_dict()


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


@pytest.mark.parametrize("seed", range(2))
def test_with_protection_only_the_indices_equal_relcalc(tmp_path, seed):
    (tmp_path / "master.dss").write_text(random_model(seed))
    meters = solved(random_model(seed) + "solve\nrelcalc").Meters
    assert meters.First
    folder = feeder.from_opendss(tmp_path / "master.dss").write(tmp_path / "study")
    system = feeder.evaluate(feeder.read_network(folder)).system
    assert (system["saifi"], system["saidi_min"] / 60) == pytest.approx((meters.SAIFI, meters.SAIDI), rel=1e-9)


def test_opendss_switches_ties_loops_and_islands_are_accounted_for(tmp_path):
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
    assert network.ties["tie"].tolist()[-2:] == ["line.spare", "line.half"]
    assert len(network.ties) == 3
    assert "disconnector" in set(network.devices["kind"])
    assert all(word in " ".join(network.notes) for word in ("close a loop", "lost", "1 pvsystem"))
    (tmp_path / "bad.dss").write_text("new nonsense.x")
    with pytest.raises(InputError, match="cannot compile"):
        feeder.from_opendss(tmp_path / "bad.dss")


@pytest.mark.parametrize(
    ("case", "saifi", "saidi_min", "customers", "said"),
    [
        ("default-rate-in-feet", 3.048, 3.048 * 180, 1, "generic data"),
        ("length-unit-from-linecode", 3.048 * 0.02, 3.048 * 0.02 * 180, 1, "generic data"),
        ("rate-on-linecode", 1.0, 480, 1, "line code"),
        ("upstream-rate", 1.6, 204, 100, "1.5 times a year"),
        ("swtcontrol-normal-open", 0.5, 120, 2, "ties"),
        ("one-line-per-phase", 0.6, 144, 1, "different phases"),
        ("one-pole-open", 0.4, 96, 10, "poles open"),
        ("split-phase-customer", 0.215, 57, 1, "house_2"),
        ("negative-load", 0.2, 48, 1, "rooftop"),
        ("relative-side-file", 0.2, 48, 1, "uuids"),
        ("writes-into-cwd", 0.2, 48, 1, "debugtrace"),
    ],
)
def test_small_models_give_the_indices_worked_by_hand(tmp_path, monkeypatch, case, saifi, saidi_min, customers, said):
    monkeypatch.chdir(shutil.copytree(MODELS / f"dss-{case}", tmp_path / "model"))
    files = set(tmp_path.rglob("*"))
    network = feeder.from_opendss("master.dss")
    system = feeder.evaluate(network).system
    assert (system["saifi"], system["saidi_min"]) == pytest.approx((saifi, saidi_min))
    assert network.load_points["customers"].sum() == customers
    assert said in " ".join(network.notes)
    assert set(tmp_path.rglob("*")) == files


def switched_model(seed, size=60):
    """Three-phase lines and lines for each phase, with loops, and with every way to open them."""
    rng = np.random.default_rng(seed)
    lines = [CIRCUIT.replace("bus1=s", "bus1=b0")]
    for i in range(1, size):
        for way, start in enumerate(rng.integers(i, size=1 + (rng.random() < 0.2))):
            for nodes in (".1", ".2", ".3") if rng.random() < 0.3 else (".1.2.3",):
                name = f"line.l{i}_{way}_{nodes[-1]}"
                ends = f"bus1=b{start}{nodes} bus2=b{i}{nodes}"
                lines.append(f"new {name} phases={len(nodes) // 2} {ends} r1=.1 r0=.1 x1=.1 x0=.1 c1=0 c0=0 {KM}")
                ways = [
                    f"open {name} 2",
                    f"open {name} 1 {rng.integers(len(nodes) // 2) + 1}",
                    f"disable {name}",
                    f"new swtcontrol.c{len(lines)} switchedobj={name} {rng.choice(['normal', 'action'])}=open",
                    f"new relay.r{len(lines)} monitoredobj={name} phasetrip=1e6 state=open",
                ]
                if i > 3 and rng.random() < 0.25:
                    lines.append(rng.choice(ways))
        lines += [f"new load.p{i}_{phase} phases=1 bus1=b{i}.{phase} kv=6.35 kw=1" for phase in (1, 2, 3)]
    return "\n".join([*lines, ""])


@pytest.mark.parametrize("seed", [0, 16])
def test_the_loads_served_are_those_that_draw_power_in_opendss(read, seed):
    circuit = solved(switched_model(seed) + "solve")
    drawing = {load.Name for load in circuit.Loads if circuit.ActiveCktElement.Powers[0] > 0.5}
    assert 0 < len(drawing) < circuit.Loads.Count
    assert set(read(switched_model(seed)).load_points["load_point"]) == drawing


def test_a_fuse_on_one_phase_interrupts_only_those_who_need_that_phase(read):
    text = CIRCUIT + "new load.near bus1=s\nnew load.motor bus1=m\n"
    for p in (1, 2, 3):
        text += f"""
            new line.h{p} phases=1 bus1=s.{p} bus2=h.{p} {KM}
            new fuse.h{p} line.h{p}
            new load.house{p} phases=1 bus1=h.{p}
            new line.m{p} phases=1 bus1=s.{p} bus2=between{p}.{p} {KM}
            new line.n{p} phases=1 bus1=between{p}.{p} bus2=m.{p} {KM}
            new fuse.m{p} line.m{p}
        """
    network = read(text)
    assert rates(network) == pytest.approx({"near": 0, "motor": 1.2, "house1": 0.2, "house2": 0.2, "house3": 0.2})
    assert network.ties.empty


def test_each_meter_has_its_own_upstream_rate_as_in_relcalc(read):
    text = CIRCUIT
    for name, rate in (("a", 1.5), ("b", 0.5)):
        text += f"""
            new line.{name} bus1=s bus2={name} {KM}
            new relay.{name} line.{name}
            new load.{name} bus1={name} kv=11
            new energymeter.{name} line.{name} int_rate={rate} int_duration=2
        """
    meters = solved(text + "\nsolve\nrelcalc").Meters
    assert rates(read(text)) == pytest.approx({meter.Name: meter.SAIFI for meter in meters})


def test_temporary_faults_are_momentary_behind_a_recloser(read):
    text = CIRCUIT + f"new line.a bus1=s bus2=a {KM} pctperm=25\nnew recloser.r line.a\nnew load.a bus1=a"
    system = feeder.evaluate(read(text, temporary_faults=True)).system
    assert (system["saifi"], system["maifi"]) == pytest.approx((0.05, 0.15))


def test_a_service_transformer_with_no_data_interrupts_only_its_own_load(read):
    text = CIRCUIT + f"new line.a bus1=s bus2=a {KM}\n"
    text += "new transformer.x buses=[a x] kvs=[11 .4]\nnew transformer.y buses=[y a] kvs=[.4 11]\n"
    network = read(text + "new load.x bus1=x\nnew load.y bus1=y")
    assert rates(network) == pytest.approx({"x": 0.215, "y": 0.215})


def test_a_model_written_on_windows_is_read_whole(tmp_path, read):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts" / "XY.csv").write_text("bus,x,y\nS, 1, 2\nb 3 4 ! a comment")
    (tmp_path / "Parts" / "Codes.DSS").write_text(
        """/* new line.never bus1=s
        bus2=never */
        new linecode.old units=kft faultrate=0.1 pctperm=20 repair=3
        new cndata.cn k=13
        new linegeometry.buried nconds=3 nphases=3 cond=1 cncable=cn x=0 h=-4
        new linegeometry.same like=buried
        new loadshape.year mult=(file=absent.csv)
        """,
        encoding="utf-16",
    )
    (tmp_path / "Parts" / "Lines.dss").write_text(
        """redir codes.dss
        var @span=(2 5 *)
        New "Line.A" s, a, old, @span  // by position
        new object=line.b bus1 = a bus2=b geometry=same
        ~len=250 units=m
        new line.c like=b bus1=b bus2=c
        Line.C.length=500
        new line.d bus1=c bus2=d length=2
        new load.x bus1=d yearly=year
        batchedit load..* numcust=7
        """
    )
    network = read(CIRCUIT + "compile (parts\\LINES.DSS)\nbuscoords xy.CSV", length_unit="mi")
    assert network.sections["length_km"].tolist() == pytest.approx([3.048, 0.25, 0.5, 3.218688])
    assert network.sections["type"].tolist() == ["opendss_line", "cable", "cable", "opendss_line"]
    assert network.load_points["customers"].tolist() == [7]
    assert network.coordinates.to_numpy().tolist() == [["s", 1, 2], ["b", 3, 4]]


def test_nothing_that_writes_a_file_or_loads_a_library_reaches_opendss(tmp_path, read):
    kept = tmp_path / "kept.txt"
    kept.write_text("kept")
    text = f"""{CIRCUIT}
        new line.a bus1=s bus2=a {KM}
        new load.a bus1=a kv=11
        new generator.g bus1=a model=6 userm=kept.txt
        ~ shaftmodel=kept.txt
        generator.g.usermodel=kept.txt
        new storage.b bus1=a class=1 kept.txt
        batchedit storage..* dynadll=kept.txt
        new relay.r line.a eventlog=no yes
        new energymeter.m line.a 1 save
        new loadshape.s npts=1 mult=[1] action=dblsave
        set datapath="{tmp_path}" recorder=yes tracecontrol=yes
        solve demandinterval=yes
        exp voltages "{kept}"
        save circuit dir="{tmp_path / "saved"}"
        show voltages
        doscmd echo kept
    """
    network = read(text)
    assert rates(network) == pytest.approx({"a": 0.2})
    assert ({path.name for path in tmp_path.iterdir()}, kept.read_text()) == ({"master.dss", "kept.txt"}, "kept")
    sent = " ".join(command for _, command in Script(tmp_path / "master.dss").commands)
    assert not [word for word in ("kept", "save", "yes", "show") if word in sent]
    assert all(word in " ".join(network.notes) for word in ("export", "usermodel", "dynadll", "debugtrace", "recorder"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("redirect master.dss", "line 2: .* calls itself"),
        ("redirect absent.dss", 'line 2: .*"absent.dss" is not there'),
        ("new line.a linecode=absent", "master.dss, line 2: OpenDSS cannot compile it.*absent"),
        ("clear", "defines no circuit"),
        ("new load.a bus1=elsewhere", "master.dss: has no load"),
    ],
)
def test_a_model_that_cannot_be_read_is_refused_with_the_reason(read, text, message):
    with pytest.raises(InputError, match=message):
        read(CIRCUIT + text)


@pytest.mark.parametrize(
    ("program", "timeout_s", "message"),
    [("import os; os._exit(139)", 60, "crashed"), ("import time; time.sleep(60)", 0.2, "after 0.2 s")],
)
def test_a_crash_or_a_hang_of_opendss_is_an_error_here(tmp_path, monkeypatch, read, program, timeout_s, message):
    (tmp_path / "program.py").write_text(program)
    monkeypatch.setattr(opendss, "_PROGRAM", tmp_path / "program.py")
    with pytest.raises(InputError, match=message):
        read(CIRCUIT, timeout_s=timeout_s)


def test_a_copy_of_a_switch_is_a_switch_and_a_lone_pctperm_counts(tmp_path):
    lines = [
        "new circuit.c basekv=11 bus1=s",
        "new line.a bus1=s bus2=1 length=2 units=km pctperm=100",
        "new line.sw bus1=1 bus2=2 switch=yes",
        "new line.copy like=sw bus1=2 bus2=3",
        "new load.p bus1=3 kv=11 kw=1",
    ]
    (tmp_path / "master.dss").write_text("\n".join(lines))
    network = feeder.from_opendss(tmp_path / "master.dss")
    assert network.devices["section"].tolist() == ["line.sw", "line.copy"]
    assert feeder.evaluate(network).system["saifi"] == pytest.approx(0.2)


def test_the_first_import_leaves_the_working_folder_where_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(MODELS / "dss-negative-load", tmp_path / "model"))
    dss_script._vocabulary.cache_clear()
    feeder.from_opendss("master.dss")
    assert Path.cwd() == tmp_path / "model"
