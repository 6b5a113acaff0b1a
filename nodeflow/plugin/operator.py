"""The base class of every operator."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from ..errors import PluginError, Problem, suggest
from ..values.wire_types import snake_case
from .parameters import Parameter, read_parameter
from .ports import InputPort, Ports, read_ports


class Operator(BaseModel):
    """One step of a graph.

    Subclass it. The fields are the parameters, the signature of `run` gives the ports, the
    docstring is the help, and the class name in snake case is the id.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    uses_source_names: ClassVar[bool] = False
    """Set it to call `source_name`."""

    shows_inputs: ClassVar[bool] = False
    """Set it to have whatever is wired to the operator shown in the report."""

    needs_whole_image: ClassVar[bool] = False
    """Set it if parameters give places or sizes, which a preview region would falsify."""

    main_outputs: ClassVar[tuple[str, ...]] = ()
    """Of many outputs, those that the editor shows until it is asked for the rest."""

    minor_parameters: ClassVar[tuple[str, ...]] = ()
    """Those that are listed last, though a base class declares them first."""

    operator_version: ClassVar[int] = 1
    """Raise it when the parameters change in a way that saved graphs need `migrate` for."""

    if TYPE_CHECKING:
        run: ClassVar[Callable[..., Any]]

    @classmethod
    def migrate(cls, params: dict[str, Any], version: int) -> dict[str, Any]:
        """Turn the parameters of a node saved for `version` into those of the next version.

        A wired parameter or input is there too, as a placeholder that can be given another key.
        """
        return params

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        parameters = cls.operator_parameters()
        return {
            key: parameters[key].spelled(it) if key in parameters else it
            for key, it in given.items()
        }

    def port_labels(self) -> Mapping[str, str]:
        """Names for the editor to show in place of the ports' own, given these parameters."""
        return {}

    def checked_outputs(self, returned: Any) -> dict[str, Any]:
        try:
            return self.operator_ports().name_outputs(returned)
        except PluginError as error:
            raise PluginError(f"{self.run.__code__.co_filename}: {error}") from None

    @classmethod
    def operator_id(cls) -> str:
        return snake_case(cls.__name__)

    @classmethod
    def operator_help(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or "")

    @classmethod
    def operator_summary(cls) -> str:
        """The first paragraph of the help, on one line."""
        return " ".join(cls.operator_help().split("\n\n")[0].split())

    @classmethod
    @cache
    def operator_parameters(cls) -> Mapping[str, Parameter]:
        cls.model_rebuild()
        names = sorted(cls.model_fields, key=cls.minor_parameters.__contains__)
        return {name: read_parameter(name, cls.model_fields[name]) for name in names}

    @classmethod
    @cache
    def operator_ports(cls) -> Ports:
        ports = read_ports(cls.run)
        if clash := sorted(ports.inputs.keys() & cls.model_fields.keys()):
            raise PluginError(f"'{clash[0]}' is both a parameter and an input. Rename one.")
        return ports

    @classmethod
    @cache
    def operator_sockets(cls) -> Mapping[str, InputPort]:
        """Everything that takes a wire: the inputs, then the numeric and text parameters."""
        wirable = {name: item.port for name, item in cls.operator_parameters().items() if item.port}
        return {**cls.operator_ports().inputs, **wirable}


def explain_invalid(
    operator: type[Operator], error: ValidationError, node: str | None = None
) -> list[Problem]:
    """pydantic's complaints about an operator's parameters, in the user's terms."""
    parameters = operator.operator_parameters()
    problems: dict[str | None, Problem] = {}
    for detail in error.errors(include_url=False):
        name = str(detail["loc"][0]) if detail["loc"] else None
        if name is None:
            message = detail["msg"].removeprefix("Value error, ")
        elif name in parameters:
            message = parameters[name].explain(detail)
        elif name in operator.operator_ports().inputs:
            message = 'This is an input, not a parameter. Wire it under "inputs".'
        else:
            message = f"{operator.operator_id()} has no such parameter. {suggest(name, parameters)}"
        problems.setdefault(name, Problem(message, node, name))
    return list(problems.values())
