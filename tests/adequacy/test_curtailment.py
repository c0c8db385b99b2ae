from dataclasses import replace

import numpy as np
import pytest

from benchmarks.plain_programme import least_curtailment, random_system
from relialib import InputError, adequacy, findings
from relialib.adequacy import redispatch
from relialib.adequacy.curtailment import Grid
from relialib.adequacy.programme import Programme
from relialib.adequacy.simplex import minimise
from relialib.findings.parts import Doubt, Point
from relialib.findings.summary import digest
from relialib.settings import Settings


def random_states(seed, count=24):
    rng = np.random.default_rng(seed)
    system = random_system(rng, int(rng.integers(2, 40)))
    buses = len(system.buses)
    out = rng.random((count, len(system.branches))) < rng.choice([0, 0.03, 0.3], (count, 1))
    generation = 20.0 * rng.integers(0, 9, buses) * (rng.random(buses) < 0.6) * (rng.random((count, buses)) < 0.85)
    load = system.buses["load_mw"].to_numpy() * rng.choice([1, 1 - 0.3 * (seed % 2)], (count, 1))
    return system, out, generation, load


@pytest.mark.parametrize("seed", range(16))
def test_each_bus_sheds_what_a_fresh_linear_programme_says(seed):
    system, out, generation, load = random_states(seed)
    rank = np.arange(len(system.buses))[::-1]
    dc, transport = (Grid(system, model).curtail(out, generation, load) for model in ("dc", "transport"))
    for state in range(0, len(out), 6):
        given = out[state], generation[state], load[state]
        assert transport[state] == pytest.approx(least_curtailment(system, "transport", *given, 0.01), abs=1e-5)
        expected = least_curtailment(system, "dc", *given, 1e-6)
        assert dc[state].sum() == pytest.approx(expected.sum(), abs=1e-5)
        assert dc[state] @ rank == pytest.approx(expected @ rank, abs=0.01)  # the rule can leave a tie between buses


def test_the_answer_is_the_same_whichever_solver_gives_it(monkeypatch):
    system = adequacy.read_system("ieee-rts-79")
    system = replace(system, branches=system.branches.assign(rating_mw=0.6 * system.branches["rating_mw"]))
    with monkeypatch.context() as patch:
        patch.setattr(Programme, "solve", None)  # or sampling is several times slower
        together = adequacy.sample_states(system, precision=None, samples=500)
    monkeypatch.setattr(redispatch, "_MOST_WATCHED", -1)
    singly = adequacy.sample_states(system, precision=None, samples=500)
    assert together.buses.to_numpy() == pytest.approx(singly.buses.to_numpy())


def test_a_programme_with_no_solution_is_not_called_solved():
    matrix = np.tile([[1.0, 1.0, -1.0]], (2, 1, 1))
    lower, upper = np.array([[[0, 0, 3.0], [0, 0, 5]], [[2, 2, 3], [2, 2, 5]]])
    values, _, proved = minimise(np.array([1.0, 2, 0]), matrix, lower, upper, np.full((2, 1), 2))
    assert (values[0].tolist(), proved.tolist()) == ([2, 1, 3], [True, False])


@pytest.mark.parametrize("lines", [2, 3])
def test_reactances_that_cancel_carry_nothing(lines):
    system = random_system(np.random.default_rng(0), 2)
    usual = {"rating_mw": 50.0, "reverse_mw": np.nan, "dc_link": False, "tap_ratio_pu": 1.0, "shift_deg": 0.0}
    system = replace(system, branches=system.branches.iloc[[0] * lines].assign(x_pu=[0.1, -0.1, 0.1][:lines], **usual))
    cut = Grid(system, "dc").curtail(np.arange(lines) == 2, np.array([[90.0, 0]]), np.array([0, 30.0]))
    assert cut[0] == pytest.approx([0, 30])
    if lines == 2:
        with pytest.raises(InputError, match="cancel"):
            adequacy.dc_flow(system)


def test_sampling_agrees_with_enumeration_where_a_shortage_of_generation_is_remote():
    system = adequacy.read_system("five-bus").grown(0.7)
    assert system.supply.table.at(system.demand.peak_mw)[0] < 1e-6
    exact = adequacy.enumerate_states(system).system["eens_mwh"]
    result = adequacy.sample_states(system, "transport", precision=0.05)
    assert result.converged and result.imprecision is None
    assert result.system["eens_mwh"] == pytest.approx(exact, abs=3 * result.standard_error["eens_mwh"])


def test_every_sampling_that_stops_short_says_so():
    system = adequacy.read_system("ieee-rts-79")
    settings = Settings(max_samples=200, sampling_precision=1e-6, network_model="dc", max_new_lines=0, lole_limit_d=9)
    peak = adequacy.assess(system, settings)
    assert (peak.states, peak.converged) == (200, False)
    stories = {
        "at peak load": findings.describe(peak),
        "over the year": findings.composite_year(adequacy.assess(system, settings, load="year")),
        "for the additions": findings.additions(adequacy.compare_additions(system, settings, base=peak)),
        "for the plan": findings.describe(adequacy.expansion_plan(system, settings, base=peak)),
    }
    for purpose, story in stories.items():
        (doubt,) = (doubt for doubt in digest([story]).doubts if purpose in doubt.text)
        assert "200 states" in doubt.text and "Raise max_samples" in doubt.text and doubt.plain
    assert any(isinstance(part, Point) and part.section == "sure" for part in stories["at peak load"])
    unasked = adequacy.sample_states(system, precision=None, samples=200)
    assert unasked.converged is None
    assert not any(isinstance(part, Doubt) for part in findings.describe(unasked))


def test_progress_runs_towards_the_precision(capsys, monkeypatch):
    from tqdm import std

    monkeypatch.setattr("tqdm.auto.tqdm", lambda **options: std.tqdm(mininterval=0, **options))
    result = adequacy.sample_states(adequacy.read_system("ieee-rts-79"), load="year", precision=0.005, progress=True)
    last = [line for line in capsys.readouterr().err.split("\r") if line.strip()][-1]
    assert "aiming at 0.50 %" in last
    assert f"{result.states - 1000}/{result.states}" in last
