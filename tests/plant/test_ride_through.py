"""Two utilities, each out twice a year for an hour, behind a switch that takes 3 s."""

from math import exp

import numpy as np
import pytest

from relialib import plant
from relialib.cost import DamageFunction
from relialib.errors import InputError

BOTH_OUT = 2 * 2 * (1 + 1) / 8760  # a year, for half an hour


def design(folder, ride_through_s, rate=2):
    tables = {
        "plant_types": f"type,kind,failure_rate_per_yr,repair_h\nu,utility,{rate},1\nx,ats,0,0\nl,load,0,0",
        "components": "component,type,fed_from,standby_from,transfer_s\nU1,u,,,\nU2,u,,,\nX,x,U1,U2,3\nKiln,l,X,,\n"
        "Lamp,l,Kiln,,",
        "plant_loads": f"load_point,devices,average_kw,ride_through_s\nKiln,1,100,{ride_through_s}\nLamp,1,0,",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return plant.read_plant(folder).design()


@pytest.mark.parametrize(("ride_through_s", "rate"), [("", 2), (2.9, 2), (3, BOTH_OUT), (10, BOTH_OUT), (4000, 0)])
def test_a_load_feels_only_the_breaks_that_outlast_it(tmp_path, ride_through_s, rate):
    rates = plant.evaluate(design(tmp_path, ride_through_s)).load_points["failure_rate_per_yr"]
    assert rates.to_dict() == pytest.approx({"Kiln": rate, "Lamp": 2}, rel=1e-3)


def test_a_break_that_is_felt_counts_and_costs_in_full(tmp_path):
    result = plant.evaluate(design(tmp_path, 5))
    assert result.load_points.at["Kiln", "duration_h"] == pytest.approx(0.5)
    cost = result.cost({"all": DamageFunction(np.array([1.0, 30.0]), np.array([4.0, 10.0]))})
    assert cost.system.at["CEM", "ecost_per_yr"] == pytest.approx(BOTH_OUT * 100 * 10)


def test_exponential_repairs_outlast_it_by_chance(tmp_path):
    kiln = plant.evaluate(design(tmp_path, 900), repair_law="exponential").load_points.loc["Kiln"]
    assert (kiln["failure_rate_per_yr"], kiln["duration_h"]) == pytest.approx((BOTH_OUT * exp(-0.25 / 0.5), 0.75))


@pytest.mark.parametrize(("ride_through_s", "law"), [(3, "fixed"), (2.9, "fixed"), (900, "exponential")])
def test_the_simulation_agrees(tmp_path, ride_through_s, law):
    chosen = design(tmp_path, ride_through_s, rate=20)
    run = plant.simulate(chosen, 20_000, repair_law=law)
    exact = plant.evaluate(chosen, repair_law=law).load_points[run.load_points.columns]
    assert ((run.load_points - exact).abs() < 4 * run.load_point_errors + 0.005 * exact).all(axis=None)


def test_the_published_convention_has_none(tmp_path):
    with pytest.raises(InputError, match="ride_through_s"):
        plant.evaluate(design(tmp_path, 3), convention="published")
