"""`seqlet-bed` and `seqlet-fasta`: the seqlets of a result file, placed in the genome."""

from collections.abc import Callable

import click

from motiflab.cli.inputs import refuse_overwriting
from motiflab.cli.results import deliver, output_option, quiet_option
from motiflab.io.seqlet_listing import Listing


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        quiet_option,
        output_option,
        click.option("-w", "--windowsize", type=int, help="The crop, if the file has no record."),
        click.option(
            "-c",
            "--chroms",
            default="*",
            show_default=True,
            help="The chromosomes that were scored, such as chr1,chr2.",
        ),
        click.option(
            "-p", "--peaksfile", required=True, help="The BED or narrowPeak that was scored."
        ),
        click.option("-i", "--h5py", "source", required=True, help="A result file."),
    ):
        command = option(command)
    return command


@click.command("seqlet-bed")
@_shared_options
def seqlet_bed(
    source: str,
    peaksfile: str,
    chroms: str,
    windowsize: int | None,
    output: str | None,
    quiet: bool,
) -> None:
    """Write the seqlets of a result file as BED, with a track for each pattern."""
    refuse_overwriting(output, source, peaksfile)
    deliver(Listing(source, peaksfile, chroms, windowsize).as_bed(), output, quiet)


@click.command("seqlet-fasta")
@_shared_options
@click.option("-s", "--sequences", required=True, help="The sequences that were scored, uncropped.")
def seqlet_fasta(
    source: str,
    peaksfile: str,
    chroms: str,
    windowsize: int | None,
    output: str | None,
    quiet: bool,
    sequences: str,
) -> None:
    """Write the seqlets of a result file as FASTA, on the genome's plus strand."""
    refuse_overwriting(output, source, peaksfile, sequences)
    deliver(Listing(source, peaksfile, chroms, windowsize).as_fasta(sequences), output, quiet)
