"""A model in any of its forms, as a file that the compiled module reads."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _agreement, _native
from ._errors import ModelError, SettingsError, UnsupportedModelError, note
from ._fitted.bundle import bundle
from ._fitted.documents import to_bytes, to_json
from ._progress import Bar
from ._settings import Message, Path, Precision, Schema
from ._table import Table, table


@dataclass(frozen=True, repr=False)
class ModelFile:
    """The bytes of a model and of its schema, and its path if it has one."""

    contents: bytes
    schema: bytes | None = None
    path: str | None = None

    @classmethod
    def of(cls, model: Any, example: Table, schema: Schema | None, precision: Precision | None) -> "ModelFile":
        """Open a path, take bytes as they are, or write a fitted object as a bundle."""
        if isinstance(model, str | os.PathLike):
            return cls(_contents(model), _schema_file(schema), os.fspath(model))
        if isinstance(model, Message):
            return cls(bytes(model), _schema_file(schema))
        return cls(_bundle(model, example, schema, precision))

    def read(self, progress: bool | None) -> _native.Model:
        """Read and check the model."""
        try:
            with Bar(progress) as bar:
                return _native.Model(self.contents, self.schema, bar)
        except ModelError as error:
            raise (error if self.path is None else type(error)(f"{self.path}: {error}")) from None


def is_fitted_object(model: Any) -> bool:
    """Whether a model is no file."""
    return not isinstance(model, str | os.PathLike | Message)


def open_model(
    model: Any, rows: Table, schema: Schema | None, precision: Precision | None, progress: bool | None
) -> tuple[ModelFile, _native.Model]:
    """A model's file, and what it holds. A fitted object has to agree with that on some of the rows."""
    file = ModelFile.of(model, rows, schema, precision)
    read = file.read(progress)
    if is_fitted_object(model) and len(rows.rows) > 0:
        # A schema, and the rounding that a precision asks for, change answers on purpose.
        try:
            plain = (
                read if schema is None and precision != "f32" else ModelFile.of(model, rows, None, None).read(progress)
            )
        except ModelError:
            plain = read
        _agreement.check(model, plain.unpublished(), rows)
    return file, read


def example_of(example: Any) -> Table:
    """The rows that a caller gave as `example`, or none."""
    return table([] if example is None else example)


def save(model: Any, path: Path, *, example: Any = None, schema: Schema | None = None) -> None:
    """Write a fitted model or pipeline as one file, with all that the object knows.

    `Server` and the `pdte` command read that file, with none of the model's libraries installed. The other
    arguments are those of `Server`.
    """
    if not is_fitted_object(model):
        raise UnsupportedModelError(f"pdte.save takes a fitted object, not a {type(model).__name__}")
    file, read = open_model(model, example_of(example), schema, None, None)
    note(read.notes(_native.Settings({}), None))
    _native.write_file(path, file.contents, None if isinstance(schema, Mapping) else schema)


def _contents(path: Path) -> bytes:
    """A file, or of a longer one enough for it to be refused."""
    with open(path, "rb") as file:
        return file.read(_native.Model.MOST_BYTES + 1)


def _schema_file(schema: Schema | None) -> bytes | None:
    if not isinstance(schema, Mapping):
        return None if schema is None else _contents(os.fspath(schema))
    try:
        return to_json(dict(schema)).encode()
    except (TypeError, ValueError) as error:
        raise SettingsError(f"the schema cannot be used: {error}") from None


def _bundle(model: Any, example: Table, schema: Schema | None, precision: Precision | None) -> bytes:
    try:
        given = json.loads(_schema_file(schema) or "{}")
    except json.JSONDecodeError as error:
        raise SettingsError(f"the schema cannot be used: it is not valid JSON: {error}") from None
    if not isinstance(given, dict):
        raise SettingsError("the schema cannot be used: it is not an object")
    return to_bytes(bundle(model, example, given, is_single=precision == "f32"))
