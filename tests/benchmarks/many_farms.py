"""Try the properties of tests/design/properties.py on many random farms, and list those that break one.

python tests/benchmarks/many_farms.py FIRST_SEED LAST_SEED [--rules | --noise]
"""

import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from tests.design.properties import check_farm, check_farm_with_rules

outcomes = Counter()
for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
    try:
        with tempfile.TemporaryDirectory() as folder:
            if "--rules" in sys.argv:
                has_plan = check_farm_with_rules(seed, Path(folder) / "out")
            else:
                has_plan = check_farm(seed, has_noise="--noise" in sys.argv)
        outcomes["planned" if has_plan else "no plan"] += 1
    except Exception as error:
        outcomes["failed"] += 1
        place = traceback.extract_tb(error.__traceback__)[-1]
        print(f"seed {seed}: {type(error).__name__} {error} in {place.name}: {place.line}", flush=True)
print(dict(outcomes))
sys.exit(1 if outcomes["failed"] else 0)
