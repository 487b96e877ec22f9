"""`v4l2emu report`."""

import os
from pathlib import Path

import click

from v4l2kit.commands import refuse_to_replace, whole_file

from ..model.errors import printable
from ._errors import user_errors


@click.command("report")
@click.argument("trace", type=click.Path(dir_okay=False, readable=False, path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE.html",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="The page to write; - is standard output.",
)
@click.option("-f", "--force", is_flag=True, help="Replace the page if it exists.")
def command(trace: Path, output: Path, force: bool) -> None:
    """Turn a trace into one page of HTML.

    TRACE is a file that --trace wrote. The page shows the negotiation, each buffer's states,
    frame intervals and drops, signal changes, refusals and advice.
    """
    from ..trace.reading import TraceError
    from ..trace.report import report

    with user_errors():
        if output.exists() and os.path.samefile(trace, output):
            raise click.ClickException(f"{printable(str(output))} is the trace itself")
        refuse_to_replace(output, force)
        try:
            page, warning = report(trace)
        except TraceError as error:
            raise click.ClickException(str(error)) from None
        with whole_file(output, force) as file:
            file.write(page.encode())
            file.flush()
    if warning:
        click.echo(f"Warning: {warning}", err=True)
