"""Validates TOML data against a model, and puts what is wrong in plain words."""

import json
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from flatsat_core.errors import suggest
from flatsat_core.mission.schema.base import BadValue, Key, Name
from flatsat_core.mission.spelling import DISCRIMINATOR, Respelling, keys_of

Model = TypeVar("Model", bound=BaseModel)

_MAX_EXPLAINED = 1000  # finding the nearest names for more would keep the user waiting
_MISSING = "missing; this key is required"
_NAME_PATTERN = get_args(Name)[1].metadata[0].pattern
_NAME_RULE = (
    "a name starts with a lower-case letter, and holds at most 32 lower-case letters, "
    "digits and underscores"
)
_BOUNDS = {
    "greater_than": ("greater than", "gt"),
    "greater_than_equal": ("at least", "ge"),
    "less_than": ("less than", "lt"),
    "less_than_equal": ("at most", "le"),
    "multiple_of": ("a multiple of", "multiple_of"),
}
_EXPECTED = {
    "a number": ("float_type", "float_parsing"),
    "a finite number": ("finite_number",),
    "a whole number": ("int_type", "int_parsing", "int_from_float"),
    "a smaller number": ("int_parsing_size",),
    "true or false": ("bool_type", "bool_parsing"),
    "text in quotes": ("string_type", "path_type"),
    "a list": ("list_type", "tuple_type", "set_type", "frozen_set_type"),
    "a table": ("dict_type", "model_type", "model_attributes_type"),
}
_EXPECTED_BY_ERROR = {error: words for words, errors in _EXPECTED.items() for error in errors}


class Problem(NamedTuple):
    key: Key
    cause: str


class Invalid(Exception):
    """Everything that is wrong with the data."""

    def __init__(self, problems: list[Problem]) -> None:
        super().__init__(problems)
        self.problems = problems


def validated(model: type[Model], data: dict[str, Any]) -> Model:
    """The data as a model, or else `Invalid`."""
    walk = Respelling(model, data)
    problems = [Problem(key, "must be a number, not true or false") for key in walk.booleans]
    try:
        result = model.model_validate(walk.data)
    except ValidationError as error:
        explained = _problems(error.errors(include_url=False)[:_MAX_EXPLAINED], walk)
        booleans = set(walk.booleans)
        raise Invalid(problems + [item for item in explained if item.key not in booleans]) from None
    if problems:
        raise Invalid(problems)
    return result


def _problems(errors: list[ErrorDetails], walk: Respelling) -> list[Problem]:
    problems: list[Problem] = []
    mismatches: dict[Key, list[ErrorDetails]] = {}
    misspelt: set[Key] = set()
    for error in errors:
        key = _key(error, walk)
        if shape := _EXPECTED_BY_ERROR.get(error["type"]):
            wants_rows = shape == "a list"
            if walk.has_rows.get(key[:-1], wants_rows) == wants_rows:
                mismatches.setdefault(key, []).append(error)
        elif error["type"] == "extra_forbidden":
            cause, meant = _unknown_key(key, walk)
            problems.append(Problem(key, cause))
            misspelt.update((*key[:-1], name) for name in meant)
        elif whole := _list_of_wrong_length(error, key, walk):
            cause = f"must have {walk.lengths[whole]} values, not {len(error['input'])}"
            problems.append(Problem(whole, cause))
        elif not _follows_from_bad_items(error):
            problems.append(_problem(error, key, walk))
    # Each member of a union objects. Those of another shape than the value's are beside the point.
    reached = {problem.key[:n] for problem in problems for n in range(len(problem.key) + 1)}
    reached |= {key[:n] for key in mismatches for n in range(len(key))}
    for key, group in mismatches.items():
        if key not in walk.unions or key not in reached:
            expected = dict.fromkeys(_EXPECTED_BY_ERROR[error["type"]] for error in group)
            cause = f"must be {' or '.join(expected)}, not {_shown(group[0]['input'])}"
            problems.append(Problem(key, cause))
    return [
        problem
        for problem in dict.fromkeys(problems)
        if not (problem.cause == _MISSING and problem.key in misspelt)
    ]


def _list_of_wrong_length(error: ErrorDetails, key: Key, walk: Respelling) -> Key | None:
    whole = {"missing": key[:-1], "too_long": key}.get(error["type"])
    return whole if whole in walk.lengths else None


def _follows_from_bad_items(error: ErrorDetails) -> bool:
    """pydantic also calls a list too short when too few of its items were valid."""
    return error["type"] == "too_short" and len(error["input"]) >= error["ctx"]["min_length"]


def _key(error: ErrorDetails, walk: Respelling) -> Key:
    """An error's location, without the labels that pydantic adds for a union's members."""
    key: Key = ()
    value: Any = walk.data
    labelled = False
    for position, part in enumerate(error["loc"], 1):
        if key in walk.unions and not labelled:
            labelled = True
        elif part in (range(len(value)) if isinstance(value, list) else _table(value)):
            key, value, labelled = (*key, part), value[part], False
        elif error["type"] == "missing" and position == len(error["loc"]):
            key = (*key, part)
    return key


def _table(value: object) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def _unknown_key(key: Key, walk: Respelling) -> tuple[str, list[str]]:
    """The cause, and the key that was probably meant, if there is one."""
    if key[:-1] not in walk.tables:
        return "unknown key", []
    name, known = str(key[-1])[:80], keys_of(walk.tables[key[:-1]])
    if name.casefold() in known:
        return f"given twice, also as {name.casefold()}", []
    # A key written without its unit is too short for difflib to match.
    meant = [other for other in known if other.startswith(f"{name.casefold()}_")]
    directives = [] if key[:-1] else ["extends", "remove", "format_version"]
    meant = meant or get_close_matches(name.casefold(), [*known, *directives], n=1)
    if meant:
        return f"unknown key; did you mean {' or '.join(meant)}?", meant
    return f"unknown key; {suggest(name, known)}", []


def _problem(error: ErrorDetails, key: Key, walk: Respelling) -> Problem:
    context, value = error.get("ctx", {}), error["input"]
    match error["type"]:
        case "missing":
            return Problem(key, _MISSING)
        case "value_error" | "assertion_error":
            raised = context.get("error", error["msg"])
            return Problem(
                (*key, *raised.key) if isinstance(raised, BadValue) else key, str(raised)
            )
        case "union_tag_not_found" if not isinstance(value, dict):
            return Problem(key, f"must be a table, not {_shown(value)}")
        case "union_tag_not_found" if kinds := walk.kinds.get(key):
            if typo := get_close_matches(DISCRIMINATOR, value, n=1):
                return Problem((*key, typo[0]), f"unknown key; did you mean {DISCRIMINATOR}?")
            return Problem((*key, DISCRIMINATOR), f"missing; {suggest('', kinds)}")
        case "union_tag_invalid" if kinds := walk.kinds.get(key):
            return Problem((*key, DISCRIMINATOR), _not_a_choice(value[DISCRIMINATOR], kinds))
        case "literal_error" | "enum" if key in walk.choices and error["loc"][-1] != "[key]":
            return Problem(key, _not_a_choice(value, walk.choices[key]))
    return Problem(key, _broken_constraint(error))


def _not_a_choice(value: object, choices: list[Any]) -> str:
    written = value[:80] if isinstance(value, str) else ""
    return f"cannot be {_shown(value)}; {suggest(written, map(str, choices))}"


def _broken_constraint(error: ErrorDetails) -> str:
    context, shown = error.get("ctx", {}), _shown(error["input"])
    match error["type"]:
        case kind if kind in _BOUNDS:
            words, bound = _BOUNDS[kind]
            return f"must be {words} {str(context[bound]).removesuffix('.0')}, not {shown}"
        case "too_short" | "string_too_short" if context["min_length"] == 1:
            return "must not be empty"
        case "too_short":
            return f"must have at least {context['min_length']} values, not {len(error['input'])}"
        case "too_long":
            return f"must have at most {context['max_length']} values, not {len(error['input'])}"
        case "string_too_long":
            return f"must be at most {context['max_length']} characters long"
        case "string_pattern_mismatch" if context["pattern"] == _NAME_PATTERN:
            return f"{shown} is not a valid name; {_NAME_RULE}"
        case "string_pattern_mismatch":
            return f"must match the pattern {context['pattern']}, not {shown}"
    return f"{error['msg'].replace('Input should', 'must')}, not {shown}"


def _shown(value: object) -> str:
    """A value as TOML writes it, kept short."""
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
