from itertools import combinations
from math import prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.workloads import ladder, lattice
from relialib import InputError, plant


def bridge(*chances):
    return pd.DataFrame(
        {
            "link": list("ABCDE"),
            "from_node": [1, 1, 2, 3, 2],
            "to_node": [2, 3, 4, 4, 3],
            "unavailability": chances,
            "directed": [True] * 4 + [False],
        }
    )


def test_the_bridge():
    links = bridge(0.05, 0.1, 0.15, 0.2, 0.25)
    assert set(plant.minimal_cuts(links, 1, 4)) == set(map(frozenset, ["AB", "CD", "ADE", "BCE"]))
    assert set(plant.minimal_paths(links, 1, 4)) == set(map(frozenset, ["AC", "BD", "ADE", "BCE"]))
    assert plant.unavailability(links, 1, 4) == pytest.approx(0.0396125)
    q = 1e-9
    assert plant.unavailability(bridge(*[q] * 5), 1, 4) == pytest.approx(2 * q**2 + 2 * q**3, rel=1e-12, abs=0)


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_random_meshes_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 9))
    ends = rng.integers(0, rng.integers(3, 7), (2, size)).astype(str)
    links = pd.DataFrame(
        {
            "link": [f"e{i}" for i in range(size)],
            "from_node": ends[0],
            "to_node": ends[1],
            "unavailability": rng.choice([0, 0.1, 0.4, 1], size, p=[0.1, 0.4, 0.45, 0.05]),
            "directed": rng.random(size) < 0.4,
        }
    )
    names = np.unique(ends).tolist()
    load, sources = str(rng.choice(names)), rng.choice(names, rng.integers(1, 3)).tolist()
    failing = [name for name in names if rng.random() < 0.25][:3]
    options = {"nodes": pd.DataFrame({"node": failing, "unavailability": 0.2})} if failing else {}
    chance = dict(zip(links["link"], links["unavailability"], strict=True)) | dict.fromkeys(failing, 0.2)
    arcs = [
        (r.link, a, b)
        for r in links.itertuples()
        for a, b in [(r.from_node, r.to_node), (r.to_node, r.from_node)][: 2 - r.directed]
    ]

    def supplied(out):
        live = set(sources) - out
        for _ in names:
            live |= {b for name, a, b in arcs if a in live and not {name, b} & out}
        return load in live

    if not supplied(set()):
        with pytest.raises(InputError, match="no supply"):
            plant.minimal_cuts(links, sources, load, **options)
        return
    works = {
        frozenset(out): supplied(set(out)) for count in range(len(chance) + 1) for out in combinations(chance, count)
    }
    cuts = {out for out, ok in works.items() if not ok and all(works[out - {name}] for name in out)}
    paths = {
        frozenset(chance) - out
        for out, ok in works.items()
        if ok and not any(works[out | {name}] for name in set(chance) - out)
    }
    assert sorted(map(sorted, plant.minimal_cuts(links, sources, load, **options))) == sorted(map(sorted, cuts))
    assert sorted(map(sorted, plant.minimal_paths(links, sources, load, **options))) == sorted(map(sorted, paths))
    for order in (1, 2, 3):
        assert set(plant.minimal_cuts(links, sources, load, order, **options)) == {
            cut for cut in cuts if len(cut) <= order
        }
    exact = sum(prod(q if name in out else 1 - q for name, q in chance.items()) for out, ok in works.items() if not ok)
    assert plant.unavailability(links, sources, load, **options) == pytest.approx(exact)


def test_importance_of_two_in_parallel_and_one_in_series():
    links = pd.DataFrame(
        {"link": list("abc"), "from_node": list("ssm"), "to_node": list("mmt"), "unavailability": [0.1, 0.2, 0.05]}
    )
    table = plant.importance(links, "s", "t")
    assert table["birnbaum"].tolist() == pytest.approx([0.19, 0.095, 0.98])
    assert table["fussell_vesely"].tolist() == pytest.approx([0.019 / 0.069, 0.019 / 0.069, 0.049 / 0.069])


def test_a_ladder_with_too_many_paths_to_list():
    links = ladder(100)
    cuts = plant.minimal_cuts(links, "s", "t")
    assert len(links) == 302
    assert len(set(cuts)) == len(cuts) == 10_201
    bound = sum(0.01 ** len(cut) for cut in cuts)
    assert bound - bound**2 < plant.unavailability(links, "s", "t") < bound


def test_too_many_cuts_are_refused_and_a_low_order_is_not():
    links = lattice(12)
    with pytest.raises(InputError, match="max_order"):
        plant.minimal_cuts(links, "0,0", "11,11")
    assert [len(cut) for cut in plant.minimal_cuts(links, "0,0", "11,11", 3)] == [2] * 2 + [3] * 4


def test_bad_links_are_refused():
    with pytest.raises(InputError, match="row 2, column unavailability"):
        plant.unavailability(bridge(2, 0, 0, 0, 0), 1, 4)
    with pytest.raises(InputError, match="not an end of any link"):
        plant.minimal_cuts(bridge(0, 0, 0, 0, 0), 1, 9)
