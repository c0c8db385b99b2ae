"""A user's file in, a checked DataFrame out. Internal: the studies' `read_*` functions are the way in."""

__all__: list[str] = []
