"""Putting a machine together from what a user names: models, scenarios and pictures."""

import os
from collections.abc import Callable, Mapping, Sequence

from ...model.card import Model
from ...model.errors import ModelError
from ...model.load import load_model, parse_model
from ...model.scenario import Written, parse_scenario, scenario_document
from .machine import Machine

NamedModel = str | os.PathLike[str] | Mapping[str, object]


def assemble(
    make: Callable[[Sequence[Model]], Machine],
    models: Sequence[NamedModel],
    scenarios: Sequence[Written] = (),
    seed: int | None = None,
) -> Machine:
    """The machine that `make` gives for the models, with their pictures and the scenarios."""
    documents = [scenario_document(written) for written in scenarios]
    parsed = [(parse_scenario(*document), document[1]) for document in documents]
    loaded = [_load(model, {}) for model in models]
    if changing := [(scenario, source) for scenario, source in parsed if scenario.model]:
        try:
            loaded[0] = _load(models[0], {k: v for s, _ in changing for k, v in s.model.items()})
        except ModelError as error:
            raise ModelError(f"{changing[0][1]}: $.model does not fit the card:\n{error}") from None
    machine = make(loaded)
    for board in machine.boards.values():
        board.show_picture()
    for scenario, source in parsed:
        machine.apply(scenario.rules, source, scenario.seed if seed is None else seed)
    return machine


def _load(model: NamedModel, changes: Mapping[str, object]) -> Model:
    if isinstance(model, Mapping):
        return parse_model(model, changes=changes)
    return load_model(model, changes)
