"""The conventions of Phoothong (2008). Its swarm settings are the defaults of `SwarmSettings`."""


def printed_unit_cost(cost_per_kw: float) -> float:
    """The thesis rounds each sector's cost per kW before multiplying by load."""
    return round(cost_per_kw, 3)
