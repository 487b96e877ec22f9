"""`v4l2emu explain`."""

import os
import shutil
from pathlib import Path

import click

from v4l2kit.commands import whole_file
from v4l2kit.timings import Timings

from ._errors import user_errors


# Logs show a request that has been through an int as a negative number.
@click.command("explain", context_settings={"ignore_unknown_options": True})
@click.argument("words", metavar="[TOPIC]", nargs=-1)
@click.option(
    "--svg",
    metavar="FILE",
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="For a timing, draw its blanking to this file; - is standard output.",
)
@click.option("-f", "--force", is_flag=True, help="Replace the drawing if it exists.")
def command(words: tuple[str, ...], svg: Path | None, force: bool) -> None:
    """Explain a call, struct, constant, errno, fourcc, standard or timing.

    TOPIC is a name, or a number as strace shows it. Without one, the kinds of topic are listed.
    """
    from ..explain import Sheet, TopicError, find_topic
    from ..explain.blanking import diagram

    try:
        topic = find_topic(" ".join(words))
    except TopicError as error:
        raise click.ClickException(str(error)) from None
    if svg:
        if not isinstance(topic.subject, Timings):
            raise click.UsageError("--svg draws timings only, such as 1920x1080p60.")
        with user_errors(), whole_file(svg, force) as file:
            file.write(diagram(topic.subject).encode())
            file.flush()
    if str(svg) != "-":
        sheet = Sheet(min(100, shutil.get_terminal_size((100, 24)).columns))
        topic.explain(sheet)
        click.echo(str(sheet), color=False if os.environ.get("NO_COLOR") else None)
