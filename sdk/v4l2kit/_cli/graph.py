"""`v4l2kit graph`."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import click

from .._graph import Entity, Graph, Link
from .._opening import open as open_device
from ..abi import PadFlag
from ..commands import refuse_to_replace, whole_file
from ..text import printable
from .graph_layout import columns, pad_text
from .graph_svg import as_svg


def _pipeline(graph: Graph, start: Entity) -> Graph:
    """What enabled links join to an entity, and all that could feed it if nothing does."""
    members = [start.id]
    for member in members:
        own = [
            each for each in graph.links if member in (each.source.entity_id, each.sink.entity_id)
        ]
        entering = [link for link in own if link.sink.entity_id == member]
        unfed = not any(link.enabled for link in entering)
        for link in [each for each in own if each.enabled or (unfed and each in entering)]:
            members += {link.source.entity_id, link.sink.entity_id}.difference(members)
    return dataclasses.replace(
        graph,
        entities=tuple(entity for entity in graph.entities if entity.id in members),
        links=tuple(
            link
            for link in graph.links
            if {link.source.entity_id, link.sink.entity_id} <= {*members}
        ),
    )


def _state(link: Link) -> str:
    if link.problem:
        return click.style("  WRONG", fg="red", bold=True)
    return "" if link.enabled else "  (off)"


def _lines(graph: Graph, start: Entity | None) -> Iterator[str]:
    info = graph.info
    yield printable(
        f"{graph.node}: {info.model} ({', '.join(filter(None, (info.driver, info.bus_info)))})"
    )
    width = max((len(pad_text(pad)) for each in graph.entities for pad in each.pads), default=0)
    for entity in (entity for column in columns(graph) for entity in column):
        yield ""
        about = ", ".join(filter(None, (entity.function.name, entity.node)))
        yield click.style(printable(entity.name), bold=True) + printable(f"  ({about})")
        for pad in entity.pads:
            is_sink = PadFlag.SINK in pad.flags
            head = f"  {pad.index} {'sink  ' if is_sink else 'source'}  {pad_text(pad):{width}}"
            ends = [
                printable(f"<- {link.source}" if is_sink else f"-> {link.sink}") + _state(link)
                for link in graph.links
                if pad in (link.source, link.sink)
            ]
            for index, end in enumerate(ends or [""]):
                yield f"{' ' * len(head) if index else printable(head)}  {end}".rstrip()
    yield ""
    yield from _verdict(graph, start)


def _verdict(graph: Graph, start: Entity | None) -> Iterator[str]:
    for link in graph.wrong_links:
        yield click.style("Wrong: ", fg="red", bold=True) + printable(str(link))
        yield printable(f"  {link.problem}")
    entering = [link for link in graph.links if start and link.sink.entity_id == start.id]
    if entering and not any(link.enabled for link in entering):
        yield printable(f"Not enabled: {' or '.join(map(str, entering))}")
    elif not graph.wrong_links:
        enabled = [link for link in graph.links if link.enabled]
        compared = sum(bool(link.source.formats and link.sink.formats) for link in enabled)
        yield f"Enabled links: {len(enabled)}. With a format at both ends: {compared}. Wrong: 0."


@click.command("graph")
@click.argument("device")
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Also draw it, as SVG.")
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
def command(device: str, output: Path | None, force: bool) -> None:
    """Show a media graph, and mark each link whose ends disagree. Nothing is changed.

    A media node shows the whole graph, and any other node its own pipeline.
    """
    if output:
        if output.suffix.lower() not in (".svg", ""):
            raise click.BadParameter("only SVG is drawn; name a file *.svg", param_hint="--output")
        refuse_to_replace(output, force)
    with open_device(device) as card:
        graph, nodes = card.get_graph(), card.transport.neighbours()
        own = (
            each
            for each in graph.entities
            if nodes.get(each.node or "", ()) == nodes.get(card.name)
        )
        start = next(own, None)
    graph = _pipeline(graph, start) if start else graph
    if output:
        with whole_file(output, force) as file:
            file.write(as_svg(graph).encode())
    if str(output) != "-":
        click.echo("\n".join(_lines(graph, start)))
