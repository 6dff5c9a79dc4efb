"""Move generated sites off their lattice, by annealing on a fast model of wind, wakes, noise, cables and roads."""
