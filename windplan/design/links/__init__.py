"""The bound and the exact method for feeders whose runs each have a trench of their own, and end at turbines.

Such a network is a set of links, one from each turbine, each with a load. `problem` states that as an integer program,
`cuts` strengthens it, `master` solves the linear program, and `branching` goes on from there.
"""
