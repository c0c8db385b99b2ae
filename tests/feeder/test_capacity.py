import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relialib import feeder
from relialib.feeder.capacity import Capacity
from tests.feeder.brute_force import random_tables
from tests.feeder.test_analytical import chain
from tests.support import reference

SWEEP = reference("rbts-bus2/capacity_sweep")


@pytest.mark.parametrize("load_point", SWEEP["varied_load_point"].unique())
def test_bus_2_sweep_at_peak_load(bus2, load_point):
    sweep = feeder.load_sweep(bus2.replace(capacity_load="peak"), load_point)
    expected = SWEEP.query("varied_load_point == @load_point")
    assert sweep.levels["load_multiplier"].tolist() == pytest.approx(expected["load_multiplier"].tolist())
    assert (sweep.levels["saidi_min"] / 60).tolist() == pytest.approx(expected["saidi_h_per_yr"].tolist(), rel=1e-9)
    assert sweep.levels["ens_kwh"].tolist() == pytest.approx(expected["ens_kwh_per_yr"].tolist(), rel=1e-9)
    for alpha in (0, 0.6, 0.8, 1):
        inside = expected.query("alpha >= @alpha")["ens_kwh_per_yr"]
        assert sweep.system["ens_kwh"].cut(alpha) == pytest.approx((inside.min(), inside.max()))


def test_ties_rated_at_nothing_refuse_every_transfer(bus2):
    system = feeder.evaluate(bus2.replace(ties=bus2.ties.assign(rating_mw=0))).system
    assert (system["saidi_min"] / 60, system["ens_kwh"]) == pytest.approx((0.885075, 11_873.479), rel=1e-6)


def test_an_overloaded_base_case_is_reported_and_is_not_an_outage(bus2):
    network = bus2.replace(sections=bus2.sections.assign(rating_mw=3.3))
    assert network.loading.query("loading > 1").index.tolist() == ["S1", "S26"]
    assert "overloaded" in network.notes[0]
    assert feeder.evaluate(network).system["saifi"] == pytest.approx(feeder.evaluate(bus2).system["saifi"])


def test_a_tie_picks_up_as_many_zones_as_fit():
    outage_h = feeder.evaluate(chain(6, rating_mw=0.002)).load_points["outage_h_per_yr"]
    waits = [1, 2, 3, 4, 1, 1]  # only the last two load points fit
    assert outage_h.tolist() == pytest.approx([0.001 * (5 * n + 6 - n) for n in waits])


def outage_h(network):
    return feeder.evaluate(network).load_points["outage_h_per_yr"].to_numpy()


@given(st.integers(0, 2**32))
def test_ratings_put_each_load_point_between_free_ties_and_none(seed):
    network = feeder.Network.from_tables(**random_tables(seed, 16, ratings=True))
    assert (outage_h(network) >= outage_h(network.replace(capacity_load="none")) - 1e-9).all()
    assert (outage_h(network) <= outage_h(network.without("tie")) + 1e-9).all()


@given(st.integers(0, 2**32), st.booleans())
def test_the_quick_test_of_ratings_agrees_with_the_full_pick_up(seed, ample):
    tables = random_tables(seed, 16, ratings=True)
    for row in (*tables["sections"], *tables["ties"]) if ample else ():
        row["rating_mw"] = 1000
    quick = outage_h(feeder.Network.from_tables(**tables))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Capacity, "sure_kw", lambda self, near, far, rating: np.full(len(near), -1.0))
        assert outage_h(feeder.Network.from_tables(**tables)) == pytest.approx(quick)
