"""`motiflab motifs`: TF-MoDISco from the command line."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from motiflab.core.files import check_writable
from motiflab.io.regions import read_regions
from motiflab.sessions.modisco import ModiscoSession
from motiflab.sessions.session import Session

# `modisco` has its own flags for these. Every other parameter gets a flag of its name.
_MODISCO_FLAGS = {
    "max_seqlets": ("-n", "--max-seqlets"),
    "leiden_runs": ("-l", "--n-leiden"),
    "window": ("-z", "--size"),
    "trim_size": ("-t", "--trim-size"),
    "flank": ("-f", "--seqlet-flank-size"),
    "initial_flank": ("-g", "--initial-flank-to-add"),
    "final_flank": ("-j", "--final-flank-to-add"),
}


def parameter_flags(command: Callable[..., None]) -> Callable[..., None]:
    """A flag for each parameter that has a say in the result file. Unset ones arrive as None."""
    stages = ModiscoSession._stages
    needed = list(stages)[: list(stages).index("subpatterns") + 1]
    declared = {name: p for stage in needed for name, p in stages[stage].parameters.items()}
    for name in reversed(list(dict.fromkeys([*_MODISCO_FLAGS, *declared]))):
        parameter, flag = declared[name], name.replace("_", "-")
        switch = isinstance(parameter.default, bool)
        own = (f"--{flag}/--no-{flag}" if switch else f"--{flag}",)
        command = click.option(
            *_MODISCO_FLAGS.get(name, own),
            name,
            type=click.Choice(parameter.choices) if parameter.choices else type(parameter.default),
            default=None,
            help=f"{parameter.help}.  [default: {parameter.default}]",
        )(command)
    return command


@click.command()
@click.option("-s", "--sequences", metavar="PATH", help="One-hot .npy or .npz, FASTA, or BED.")
@click.option(
    "-a",
    "--attributions",
    metavar="[TASK=]PATH",
    multiple=True,
    help="Hypothetical scores as .npy, .npz or .h5, or a bigWig. Repeat for several tasks.",
)
@click.option(
    "-i", "--h5py", "combined", metavar="PATH", help="One file with both, as ChromBPNet's."
)
@click.option(
    "-w", "--window", "crop", default=400, show_default=True, help="Central bases to use."
)
@click.option(
    "-o", "--output", default="modisco_results.h5", show_default=True, help="Result file."
)
@click.option("-v", "--verbose", is_flag=True, help="Print the counts of every stage.")
@click.option("--session", "folder", metavar="DIR", help="Keep or resume a session, to curate it.")
@click.option("--peaks", metavar="PATH", help="BED or narrowPeak with a line for each sequence.")
@click.option("--genome", metavar="PATH", help="FASTA, if --sequences is a BED file.")
@click.option("--null", metavar="PATH", help="Scores of background sequences, with their bases.")
@click.option("--sequences-key", help="The array to take from a file that has several.")
@click.option("--attributions-key", help="Likewise for the scores.")
@click.option("--layout", type=click.Choice(["NCL", "NLC"]), help="Axis order, if ambiguous.")
@click.option("--rna", is_flag=True, default=None, help="Show U for T. See also --no-revcomp.")
@click.option("--preset", type=click.Choice(list(ModiscoSession._presets)), default="default")
@click.option("--n-jobs", type=int, help="Threads.  [default: up to 8]")
@parameter_flags
def motifs(
    sequences: str | None,
    attributions: Sequence[str],
    combined: str | None,
    crop: int,
    output: str,
    verbose: bool,
    folder: str | None,
    peaks: str | None,
    genome: str | None,
    null: str | None,
    sequences_key: str | None,
    attributions_key: str | None,
    layout: str | None,
    rna: bool | None,
    **settings: Any,
) -> None:
    """Find motifs in importance scores with TF-MoDISco."""
    source = sequences or combined
    if source is None or (sequences and combined):
        raise click.UsageError("Give either -s with -a, or -i.")
    refuse_overwriting(output, source, *attributions)
    check_writable(output)
    regions = read_regions(
        source,
        _scores(attributions),
        genome=genome,
        peaks=peaks,
        window=crop,
        key=sequences_key,
        scores_key=attributions_key,
        layout=layout,
        rna=rna,
    )
    if not regions.tasks:
        raise click.UsageError(f"{source} holds no scores. Give them with -a.")
    if regions.crop_start.any():
        longest = int((2 * regions.crop_start + regions.lengths).max())
        click.echo(
            f"Cropped regions of about {longest:,} bp to the central {crop:,} (-w).", err=True
        )
    given = {name: value for name, value in settings.items() if value is not None}
    background = None if null is None else read_regions(null, window=crop, layout=layout)
    session = ModiscoSession(regions, folder, null=background, **given)
    session.export(output, "h5")
    summarise(session, output, verbose)


def refuse_overwriting(output: str | None, *inputs: str | None) -> None:
    for path in inputs:
        if output and path and Path(output).resolve() == Path(path).resolve():
            raise click.UsageError(f"The output {output} would replace an input. Name another.")


def _scores(attributions: Sequence[str]) -> Any:
    tasks = {}
    for given in attributions:
        named = "=" in given and not Path(given).exists()
        task, path = given.split("=", 1) if named else (Path(given).stem, given)
        if not named and len(attributions) == 1:
            return path
        if task in tasks:
            raise click.UsageError(f"Two tasks are called {task!r}. Name them: -a TASK=PATH.")
        tasks[task] = path
    return tasks or None


def summarise(session: Session, output: object, verbose: bool) -> None:
    """The outcome in a line, after the stages if they were asked for or nothing was found."""
    found = session.motifs
    if verbose or not found:
        for name, state, seconds, _, items, unit, note in session._plan().status():
            if state == "cached":
                click.echo(f"{name:<13}{seconds:7.2f} s {items:>11,} {unit:<8} {note}", err=True)
    tally = found._tally()
    click.echo(f"{len(found)} motifs with {tally.items:,} sites: {output}", err=True)
