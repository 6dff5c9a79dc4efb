"""The bound for feeders that share trenches or have junctions: each turbine pays for its own way home.

`tariff` says the least that an edge costs by the turbines whose power it carries, and `ascent` shares that out.
"""
