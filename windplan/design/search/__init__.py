"""The search over sites, feeders and routes: ruin and recreate, with simulated annealing.

Read `problem` and `state` for the data, and then `steps`, which calls the rest in order. `chain` and `annealing`
drive it from Python. Every tuned number is in `tuning`.
"""
