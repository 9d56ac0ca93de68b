"""Pydantic's complaints as sentences that name the key and, for a misspelt one, the nearest right key."""

import difflib
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(root: type[BaseModel], place: tuple[int | str, ...]) -> list[str]:
    model = root
    # Steps that are the user's own names, such as a predictor's, are not fields and are passed over.
    for step in place:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return list(model.model_fields)


def describe_errors(error: ValidationError, root: type[BaseModel], prefix: str = "") -> str:
    lines = []
    for problem in error.errors():
        place = ".".join(str(step) for step in (prefix, *problem["loc"]) if step != "")
        if problem["type"] == "extra_forbidden":
            keys = _keys_at(root, problem["loc"][:-1])
            near = difflib.get_close_matches(str(problem["loc"][-1]), keys, n=1, cutoff=0.5)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are: {', '.join(keys) or 'none'}"
            lines.append(f"{place}: unknown key; {hint}")
        elif problem["type"] in ("missing", "value_error"):
            lines.append(f"{place}: {problem['msg'].removeprefix('Value error, ')}".removeprefix(": "))
        elif problem["type"] == "literal_error":
            near = difflib.get_close_matches(
                str(problem["input"]).lower(), re.findall(r"'([^']*)'", problem["msg"]), n=1
            )
            lines.append(
                f"{place}: {problem['msg']}, not {problem['input']!r}"
                + "".join(f"; did you mean {one!r}?" for one in near)
            )
        else:
            lines.append(f"{place}: {problem['msg']}, not {problem['input']!r}")
    return "; ".join(lines)
