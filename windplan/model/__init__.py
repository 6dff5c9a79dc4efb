"""What a layout is, the cables, the limits, and the one evaluator of a layout's costs and faults."""
