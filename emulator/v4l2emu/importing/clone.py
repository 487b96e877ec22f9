"""The model of a device, from its own answers."""

import contextlib
import errno
import re
import signal
import threading
from collections.abc import Iterator
from typing import Any

from v4l2kit import Device, DeviceError, UnpluggedError, abi
from v4l2kit.abi import SelTarget

from ..model.card import MOST_NODES
from .facts import Entity, Facts
from .graph_survey import graph_of, own_entity, survey_pads
from .survey import Survey
from .usb import survey_usb
from .writer import write_model

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_Setting = tuple[abi.Ioctl[Any], abi.Ioctl[Any], abi.Struct | None, abi.Struct]


def clone(
    device: Device, *, visit_inputs: bool = False, alone: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """The model of a node as a JSON document, and a line for each thing that was assumed.

    That of a media node has every node of its graph.

    Nothing on the device changes, unless `visit_inputs` lets it choose each other input or output
    in turn. The settings are then put back, whatever ends the visit. With `alone` the model lacks
    the further nodes that its driver's preset would add.
    """
    document, notes, _ = clone_with_paths(device, visit_inputs, alone)
    return document, notes


def clone_with_paths(
    device: Device, visit_inputs: bool, alone: bool
) -> tuple[dict[str, Any], list[str], list[str]]:
    """A clone, and the path of the real node for each place in it."""
    if device.info.media:
        nodes, unseen = _walk_graph(device, visit_inputs)
    else:
        entity = own_entity(device) if device.info.subdevice else None
        facts, unseen = walk(device, visit_inputs, entity)
        nodes = [facts]
    document, assumed = write_model(nodes, f"Cloned from {device.name}", alone)
    return document, [*unseen, *assumed], [facts.path or device.name for facts in nodes]


def _walk_graph(media: Device, visit_inputs: bool) -> tuple[list[Facts], list[str]]:
    graph, paths = graph_of(media)
    nodes: dict[str, Facts] = {}
    unseen = []
    for entity in graph.entities:
        path = paths.get(entity.id)
        if path in nodes:
            entity.attach(nodes[path])
        elif path and (len(nodes) == MOST_NODES - 1 or re.search(r"\b(vbi|radio|touch)\d+$", path)):
            unseen.append(f"{path} is left out: it is not emulated, or one node too many")
        elif path:
            try:
                with Device(media.transport.open_neighbour(path)) as device:
                    nodes[path], notes = walk(device, visit_inputs, entity)
            except UnpluggedError:
                raise
            except DeviceError as error:
                nodes[path] = Facts(subdevice=entity.subdevice)
                entity.attach(nodes[path])
                notes = [f"cannot be read, so its place in the graph is all: {error.strerror}"]
            nodes[path].path = path
            unseen += [f"{path}: {note}" for note in notes]
    ordered = sorted(nodes.values(), key=lambda facts: facts.subdevice)
    return [*ordered, graph.media_node(media.name)], unseen


def walk(
    device: Device, visit_inputs: bool, entity: Entity | None = None
) -> tuple[Facts, list[str]]:
    """The part of a clone that needs the device: its facts, and what could not be seen."""
    survey = Survey(device)
    if entity:
        entity.attach(survey.facts)
    survey.node()
    if survey.facts.subdevice:
        survey_pads(survey)
    survey_usb(survey)
    ports, current = survey.ports
    others = [index for index in ports if index != current]
    word = "output" if survey.transmits else "input"
    if others and visit_inputs and survey.types:
        with _restoring(survey) as stopped:
            for index in others:
                if not stopped:
                    _visit(survey, index, f"{word} {index}")
    elif others:
        survey.notes.append(
            f"the other {word}s were not visited, so they get the formats of the current one"
        )
        target = "COMPOSE" if survey.transmits else "CROP"
        if survey.types and survey.targets()[target] == errno.ENODATA:
            survey.facts.other_targets.add(target)
            survey.notes.append(f"this {word} has no {target}, so the others are taken to have it")
    return survey.facts, list(dict.fromkeys(survey.notes))


def _visit(survey: Survey, index: int, what: str) -> None:
    device, port = survey.device, survey.ports[0][index]
    try:
        (device.set_output if survey.transmits else device.set_input)(index)
    except UnpluggedError:
        raise
    except DeviceError as error:
        survey.notes.append(f"{what} could not be visited: {error.strerror}")
        return
    if not survey.transmits:
        port.entry["status"] = device.get_input().status
    survey.port(port, index)
    survey.facts.other_targets |= {name for name, error in survey.targets().items() if not error}
    port.queue = survey.queue(survey.types[0], port)


def _settings(survey: Survey) -> list[_Setting]:
    """What choosing an input can reset, in the order in which it must be set again."""
    type, plain = survey.types[0], survey.selection_type
    crop, compose = (
        (abi.VIDIOC_G_SELECTION, abi.VIDIOC_S_SELECTION, abi.Selection(plain, target))
        for target in (SelTarget.CROP, SelTarget.COMPOSE)
    )
    format = abi.VIDIOC_G_FMT, abi.VIDIOC_S_FMT, abi.Format(type)
    questions: list[tuple[abi.Ioctl[Any], abi.Ioctl[Any], abi.Struct | None]] = [
        (abi.VIDIOC_G_OUTPUT, abi.VIDIOC_S_OUTPUT, None),
        (abi.VIDIOC_G_INPUT, abi.VIDIOC_S_INPUT, None),
        (abi.VIDIOC_G_STD, abi.VIDIOC_S_STD, None),
        (abi.VIDIOC_G_DV_TIMINGS, abi.VIDIOC_S_DV_TIMINGS, None),
        # Drivers differ in whether the format resets the rectangles or the other way round.
        *(format, crop, compose, format),
        (abi.VIDIOC_G_PARM, abi.VIDIOC_S_PARM, abi.StreamParm(type)),
        (abi.VIDIOC_G_AUDIO, abi.VIDIOC_S_AUDIO, None),
        (abi.VIDIOC_G_AUDOUT, abi.VIDIOC_S_AUDOUT, None),
    ]
    settings = []
    for get, set, request in questions:
        with contextlib.suppress(DeviceError):
            settings.append((get, set, request, survey.device.ioctl(get, request)))
    return settings


@contextlib.contextmanager
def _restoring(survey: Survey) -> Iterator[list[int]]:
    device, settings = survey.device, _settings(survey)
    controls = {
        control.id: control.value
        for control in survey.facts.controls
        if control.id
        and control.value is not None
        and not control.flags & (abi.CtrlFlag.READ_ONLY | abi.CtrlFlag.VOLATILE)
        and not control.dims
        and control.type is not abi.CtrlType.AREA
    }
    with _signals_held() as stopped:
        try:
            yield stopped
        finally:
            for get, set, request, before in settings:
                with _noting(survey, set.name):
                    if device.ioctl(get, request) != before:
                        device.ioctl(set, before)
            # Some drivers keep the picture controls for each input.
            for id, value in controls.items():
                with _noting(survey, f"control {id:#010x}"):
                    if device.get_control(id) != value:
                        device.set_control(id, value)


@contextlib.contextmanager
def _noting(survey: Survey, what: str) -> Iterator[None]:
    try:
        yield
    except DeviceError as error:
        survey.notes.append(f"a setting could not be put back: {what}: {error.strerror}")


@contextlib.contextmanager
def _signals_held() -> Iterator[list[int]]:
    """Ctrl-C and its like take effect after the block, which sees them in the list."""
    arrived: list[int] = []

    def deliver() -> None:
        if arrived:
            signal.raise_signal(arrived[0])

    with contextlib.ExitStack() as stack:
        stack.callback(deliver)
        if threading.current_thread() is threading.main_thread():
            for number in _ENDINGS:
                if (before := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                    signal.signal(number, lambda number, _: arrived.append(number))
                    stack.callback(signal.signal, number, before)
        yield arrived
