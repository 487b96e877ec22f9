"""The JSON Schema of a kind of document, for editors and for the manual."""

import ast
import inspect
import itertools
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from .document import PART, Spec
from .values import written


class _AsPeopleWriteIt(GenerateJsonSchema):
    def default_schema(self, schema: Any) -> JsonSchemaValue:
        """A default in the document's own words. Empty ones are left out."""
        described, default = self.generate_inner(schema["schema"]), schema.get("default")
        if default is None or default == () or isinstance(default, Spec):
            return described
        return described | {"default": written(default)}

    def generate_inner(self, schema: Any) -> JsonSchemaValue:
        return super().generate_inner(_built(schema))

    def field_title_should_be_set(self, schema: Any) -> bool:
        return super().field_title_should_be_set(_built(schema))

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        # pydantic could read these docstrings, but would do so at every start of the emulator.
        described, cls = super().model_schema(schema), schema["cls"]
        for base in reversed(cls.__mro__):
            for name, text in _field_docstrings(base) if issubclass(base, Spec) else ():
                if field := cls.model_fields.get(name):
                    described["properties"][field.alias or name]["description"] = text
        return described


def _built(schema: Any) -> Any:
    """The schema of a part, in the place of what stands in for it until it is used."""
    if part := schema.get("metadata", {}).get(PART):
        part.model_rebuild()
        return part.__pydantic_core_schema__
    return schema


def _field_docstrings(cls: type) -> list[tuple[str, str]]:
    definition: Any = ast.parse(inspect.getsource(cls)).body[0]
    return [
        (ast.unparse(field.target), inspect.cleandoc(ast.literal_eval(after.value)))
        for field, after in itertools.pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    ]


def schema_of(document: type[Spec]) -> dict[str, object]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | document.model_json_schema(schema_generator=_AsPeopleWriteIt)
