"""`windplan solve`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from windplan.cli.options import Engine, TimeLimit
from windplan.errors import InputError

Root = Annotated[int | None, typer.Option(metavar="N", min=1, help="The root, in place of the file's own.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of every random choice.")]
Threads = Annotated[int | None, typer.Option(metavar="N", min=1, help="The most threads for the engine.")]
AsPublished = Annotated[bool, typer.Option("--as-published", help="Run rn and ra as the thesis did.")]
Relaxation = Annotated[str | None, typer.Option(metavar="flow|cut", help="The LP of rn and ra.  [default: flow]")]
AlphaRule = Annotated[int | None, typer.Option(metavar="0..6", help="How ra chooses alpha.  [default: 6]")]


def solve(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE.stp]", help="The instance, plain or gzipped.")] = None,
    engine: Engine = None,
    root: Root = None,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    threads: Threads = None,
    as_published: AsPublished = False,
    relaxation: Relaxation = None,
    alpha_rule: AlphaRule = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    random: Annotated[int | None, typer.Option(metavar="N", help="Solve a random complete graph of N nodes.")] = None,
    cost_scale: Annotated[float | None, typer.Option(metavar="X", help="Its costs lie below X.  [default: 1]")] = None,
    penalty_scale: Annotated[float | None, typer.Option(metavar="X", help="Likewise its penalties.")] = None,
    save_stp: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the instance as STP.")] = None,
    save_json: Annotated[Path | None, typer.Option(metavar="FILE", help="Write instance and tree as JSON.")] = None,
    save_model: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the flow model: .lp or .mps.")] = None,
    integral: Annotated[bool, typer.Option("--integral", help="Write that model as a MIP, not relaxed.")] = False,
    picture: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the tree: .png, .svg or .pdf.")] = None,
    sweep_csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write ra's objective by alpha.")] = None,
    sweep_plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Plot it: .png, .svg or .pdf.")] = None,
    sweep_from: Annotated[float, typer.Option(metavar="A", help="Sweep from above this alpha up to 1.")] = 0.0,
    sweep_steps: Annotated[int, typer.Option(metavar="N", min=1, max=100_000, help="How many alphas.")] = 100,
) -> None:
    """Find a prize-collecting Steiner tree in an STP file or a random graph."""
    from pcst.interruption import stopping_gently
    from windplan.cli.terminal import print_warnings, printable, progress
    from windplan.instances import report, solving, sources
    from windplan.instances.exports import Exports, export

    scales = solving.given(cost_scale=cost_scale, penalty_scale=penalty_scale)
    if (file is None) == (random is None):
        raise InputError("there must be one instance to solve. Give either an STP file or --random N.")
    if file and scales:
        raise InputError("--cost-scale and --penalty-scale shape a random graph. Drop them, or use --random N.")
    engine = solving.chosen_engine(engine)
    exports = Exports(
        save_stp, save_json, save_model, picture, sweep_csv, sweep_plot, integral, sweep_from, sweep_steps
    )
    exports.check(file)
    options = solving.given(seed=seed, time_limit=time_limit, threads=threads)
    options |= solving.given(as_published=as_published, relaxation=relaxation, alpha_rule=alpha_rule)
    # An option that neither the engine nor a file takes is passed on too, so that it is refused and not ignored.
    unused = {key: value for key, value in options.items() if key not in exports.options_used}
    name = str(file) if file else f"Synthetic graph, seed {seed}"
    with progress() as show, stopping_gently():
        instance = sources.read_instance(file) if file else sources.random_instance(random or 0, seed, **scales)
        instance = sources.rooted_at(instance, root, name)
        solution = solving.checked_solution(instance, name, engine, solving.options_for(engine, options) | unused)
        if exports.paths:
            show("Writing the files")
        warnings = export(exports, instance, solution, file.name if file else name, options)
    print_warnings(dict.fromkeys([*solution.warnings, *warnings]))
    if as_json:
        print(json.dumps(report.result(instance, solution, engine, seed), allow_nan=False))
        return
    print(printable(name))
    for label, text in [*report.figures(instance, solution, engine), *(("Wrote", str(p)) for p in exports.paths)]:
        print(f"  {label:<16}{printable(text)}")
