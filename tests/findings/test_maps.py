import numpy as np
import pandas as pd
import pytest

from relialib import feeder, findings, planning, plots
from relialib.errors import InputError
from relialib.plots.layouts import located, map_places


@pytest.fixture(scope="module")
def district():
    return feeder.read_network("district")


def comb(teeth):
    trunk = [(f"T{i}", f"n{i}", f"n{i + 1}") for i in range(teeth)]
    laterals = [(f"L{i}", f"n{i + 1}", f"e{i}") for i in range(teeth)]
    sections = pd.DataFrame(trunk + laterals, columns=["section", "from_node", "to_node"])
    loads = pd.DataFrame({"load_point": sections["section"][teeth:], "node": sections["to_node"][teeth:]})
    return feeder.Network.from_tables(
        sources=[{"node": "n0"}],
        sections=sections.assign(type="wire", length_km=1.0),
        component_types=[{"type": "wire", "failure_rate_per_yr": 0.1, "per": "km", "repair_h": 4, "switching_h": 1}],
        devices=[{"device": "L0", "kind": "fuse", "section": "L0", "at_node": "n1"}],
        load_points=loads.assign(customers=1, average_kw=1),
    )


def dots(chart):
    (drawn,) = chart.axes[0].collections
    return {tuple(place): hours for place, hours in zip(drawn.get_offsets().tolist(), drawn.get_array(), strict=True)}


def named(chart):
    return {line.get_label(): line.get_xydata() for line in chart.axes[0].lines}


def test_the_map_has_each_load_point_at_its_place_with_its_outage_time(district):
    result = feeder.evaluate(district)
    places = district.coordinates.set_index("node").loc[district.load_points["node"]].itertuples(index=False, name=None)
    assert dots(findings.load_points(result)[0]) == dict(
        zip(places, result.load_points["outage_h_per_yr"], strict=True)
    )


def test_a_degree_of_longitude_is_half_as_long_at_sixty_north():
    ends = [{"node": "n0", "x": 10, "y": 60}, {"node": "e0", "x": 10.1, "y": 60}, {"node": "e1", "x": 10.3, "y": 60}]
    left, right = sorted(dots(plots.feeder_map(feeder.evaluate(comb(2).replace(coordinates=ends)))))
    assert right[0] - left[0] == pytest.approx(0.1)


def test_a_node_without_coordinates_is_drawn_with_a_neighbour():
    blank = [np.nan, np.nan]
    places = map_places(np.array([-1, 0, 1, 2, 3]), np.array([blank, [1, 1], blank, [3, 5], blank]))
    assert places.tolist() == [[1, 1], [1, 1], [1, 1], [3, 5], [3, 5]]


def test_a_node_left_at_the_origin_does_not_shrink_the_map():
    table = pd.DataFrame({"node": list("abcdef"), "x": [0, *range(5000, 5005)], "y": [0, *range(9000, 9005)]})
    assert np.isnan(located(pd.Index(table["node"]), table)[:, 0]).tolist() == [True] + [False] * 5


def test_without_coordinates_a_large_feeder_shows_every_load_point_by_its_distance():
    result = feeder.evaluate(comb(40))
    chart = plots.single_line(result, highlight=["L0"])
    assert sorted(x for x, _ in dots(chart)) == list(range(2, 42)) and len({y for _, y in dots(chart)}) == 40
    assert "all 40 load points" in chart.message and not chart.axes[0].texts
    assert "Device in the plan" in named(chart) and "Line in the plan" not in named(chart)
    with pytest.raises(InputError, match="coordinates"):
        plots.feeder_map(result)


def test_the_plans_map_draws_its_new_tie_between_the_right_nodes(district):
    options = planning.read_options("district", network=district)
    plan = planning.Planner(options).plan()
    chart, _ = findings.plan_map(plan)
    new = plan.network.ties.iloc[len(district.ties) :]
    ends = district.coordinates.set_index("node").loc[new[["from_node", "to_node"]].to_numpy().ravel()].to_numpy()
    drawn = named(chart)["Tie in the plan"]
    assert len(new) and {*map(tuple, ends)} <= {*map(tuple, drawn)}
    assert len(chart.axes[0].texts) == 6 < len(plan.chosen)


def test_protection_zones_by_hand():
    zones = feeder.evaluate(comb(2)).protection_zones
    # The fuse's 1 km cuts off one customer of two. The other 3 km cut off both.
    assert zones["saidi_min"].to_dict() == pytest.approx({"T0 source": 3 * 0.1 * 240, "L0": 0.1 * 240 / 2})
    assert zones["outages_per_yr"].tolist() == pytest.approx([0.3, 0.1])


def test_protection_zones_add_up_to_the_system(district):
    result = feeder.evaluate(district)
    names = ["saifi", "saidi_min", "ens_kwh"]
    assert result.protection_zones[names].sum().to_dict() == pytest.approx(result.system[names].to_dict())
    assert set(result.protection_zones.index) == set(district.devices.query("kind != 'disconnector'")["device"])
