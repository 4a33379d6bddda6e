"""The parameters of a function in any language, and the readings of them as a form's arrays."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple

from allocheck.forms import FORMS, Array, Form
from allocheck.subjects.binding import COUNT, LEVEL, UNITS, Stated, roles_of
from allocheck.subjects.usual_names import EXACT, likeness

_MOST_READINGS = 5_000


class Parameter(NamedTuple):
    name: str
    """Those of an object that is built for the function follow its name, after a dot."""
    required: bool = True
    hint: str = ""
    """From its annotation: a container, or "whole", "text" or "object"."""
    default: float | bool | str | None = None
    """Where it has one of these types."""
    inside: str = ""
    """The name of that object."""
    owner: str = ""
    """The class whose constructor takes it, if any."""

    @property
    def own_name(self) -> str:
        return self.name.removeprefix(f"{self.inside}.")

    def can_hold(self, role: Array) -> bool:
        if role.name == LEVEL:
            is_level = self.default is None or bool(level_convention(self.default))
            return is_level and self.hint in ("", "number", "whole", "list", "array")
        if not role.axes:
            return self.hint in ("", "whole") or (self.hint == "number" and role.name != COUNT)
        if role.name == UNITS:
            return self.hint in ("", "list") or (self.hint == "text" and bool(self.inside))
        if self.hint == "number" or (self.hint == "whole" and role.whole):
            return role.axes == ("unit",)
        return self.hint not in ("whole", "text", "object") and self.default is None


def level_convention(default: object) -> str | None:
    """How a parameter with this default seems to state the level."""
    if not isinstance(default, int | float) or isinstance(default, bool):
        return None
    if 0 < default < 1:
        return "confidence" if default >= 0.5 else "tail"
    return "percent" if 75 <= default < 100 else "tail-percent" if default in (1, 2.5, 5) else None


class RoleMatch(NamedTuple):
    form: Form
    roles: dict[str, str]
    """By parameter."""
    rank: tuple[int, ...]
    """The higher, the better the names fit."""
    unfilled: list[Parameter]
    lacking: list[str]
    """The arrays of the form that no parameter takes."""

    @property
    def works(self) -> bool:
        return not (self.unfilled or self.lacking)


@dataclass(frozen=True)
class Parameters:
    function: str
    parameters: tuple[Parameter, ...]
    positional: tuple[str, ...] = ()
    """Those that can be given by position, in order. It is empty for a method of a class."""
    any_keyword: bool = False

    def __str__(self) -> str:
        return f"{self.function}({', '.join(x.name for x in self.parameters if not x.inside)})"

    def plain_reading(self, form: Form, stated: Stated) -> RoleMatch | None:
        """With the table first, and all else stated or under the form's own names."""
        roles = {name: role for name, (role, _) in stated.roles().items()}
        if not set(roles.values()) <= roles_of(form).keys() or any(
            each.owner and not each.inside for each in self.parameters
        ):
            return None
        taken, names = {*roles, *stated.values()}, [each.name for each in self.parameters]
        for array in (*form.arrays, roles_of(form)[LEVEL]):
            if array.by_position:
                name = next((each for each in self.positional if each not in taken), None)
                name = None if name in (*form.optional, LEVEL) or self._holds_arrays(name) else name
            else:
                is_taken = array.name in names or (self.any_keyword and not array.optional)
                name = array.name if is_taken else None
            if name and name not in taken and array.name not in roles.values():
                roles[name] = array.name
        reading = self._reading(form, stated, roles, (), builds_objects=False)
        return reading if reading.works else None

    def readings(
        self, forms: Sequence[Form], stated: Stated, explore: bool = False
    ) -> list[RoleMatch]:
        """By usual names, the best first. To `explore` is to try optional and unknown names too."""
        found = [each for form in forms for each in self._readings(form, stated, explore, forms)]
        return sorted(found, key=lambda each: each.rank, reverse=True)

    def _readings(
        self, form: Form, stated: Stated, explore: bool, forms: Sequence[Form]
    ) -> Iterator[RoleMatch]:
        given, offered = {name: role for name, (role, _) in stated.roles().items()}, roles_of(form)
        if not set(given.values()) <= offered.keys():
            return
        taken = {*given, *stated.values()}
        free = [x for x in self.parameters if not any(_is_within(x.name, y) for y in taken)]
        open_roles = [role for role in offered.values() if role.name not in given.values()]
        # Where the form is known and has one array, the name of that array does not matter.
        any_name = len(forms) == len(form.always) == 1
        choices = [list(self._choices(x, open_roles, taken, explore, any_name)) for x in free]
        for chosen in islice(product(*choices), _MOST_READINGS):
            bound = [(x, *choice) for x, choice in zip(free, chosen, strict=True) if choice]
            # A constructor and its method may both take the level, but no function takes it twice.
            if len({(x.owner, role.name) for x, role, _ in bound}) < len(bound):
                continue
            # No answer can tell two arrays of one shape apart, where no name does.
            guessed = [role.axes for _, role, score in bound if not score]
            if len(set(guessed)) < len(guessed):
                continue
            # Code that takes one unit at a time takes every array so.
            outer = [x.hint for x, role, _ in bound if role.axes and not x.inside]
            if "number" in outer and not all(role.axes in ((), ("unit",)) for _, role, _ in bound):
                continue
            needed = sum(score for x, _, score in bound if x.required)
            optional = sum(score for x, _, score in bound if not x.required)
            displaced = sum(not (x.required or role.optional) for x, role, _ in bound)
            names = [role.name for _, role, _ in bound]
            twice = any(role.instead_of in names for _, role, _ in bound)
            # One array alone is a table, unless the options name another form.
            alone = sum(bool(role.axes) for _, role, _ in bound) == 1 and not form.has_scenarios
            rank = (needed, -twice, -alone, -len(guessed), 0 if explore else -displaced, optional)
            roles = given | {x.name: role.name for x, role, _ in bound}
            yield self._reading(form, stated, roles, rank)

    def _choices(
        self, each: Parameter, roles: list[Array], taken: set[str], explore: bool, any_name: bool
    ) -> Iterator[tuple[Array, int] | None]:
        """The roles that it may have, each with its likeness. None leaves it out."""
        if explore or self._is_built(each.inside, taken):
            for role in filter(each.can_hold, roles):
                score = likeness(each.own_name, role)
                if score and (explore or each.required or score == EXACT or not role.optional):
                    yield role, score
                elif each.required and not score:
                    is_free = role.by_position or (any_name and not role.optional)
                    is_tried = explore and (not role.optional or role.name == LEVEL)
                    if (is_free or is_tried) and not _looks_unlike(each, role):
                        yield role, 0
        yield None

    def _holds_arrays(self, name: str | None) -> bool:
        """Whether it is an object such as a portfolio, which is built from a form's arrays."""
        roles = [role for form in FORMS.values() for role in form.arrays]
        inside = (each for each in self.parameters if each.inside == name and each.required)
        return any(likeness(each.own_name, role) for each in inside for role in roles)

    def _is_built(self, name: str, taken: Collection[str]) -> bool:
        """An optional object is left at its default, unless something inside it is given."""
        each = next((each for each in self.parameters if each.name == name), None)
        if each is None:
            return True
        is_used = any(other.startswith(f"{name}.") for other in taken)
        return is_used or (each.required and self._is_built(each.inside, taken))

    def _reading(
        self,
        form: Form,
        stated: Stated,
        roles: dict[str, str],
        rank: tuple[int, ...],
        builds_objects: bool = True,
    ) -> RoleMatch:
        taken = {*roles, *stated.values()}
        unfilled = [
            each
            for each in self.parameters
            if each.required
            and not (each.hint == "object" and builds_objects)
            and not any(_is_within(each.name, x) or _is_within(x, each.name) for x in taken)
            and self._is_built(each.inside, taken)
        ]
        stand_ins = {x.instead_of for x in form.extras} - {
            x.instead_of for x in form.extras if x.name not in roles.values()
        }
        lacking = [name for name in form.always if name not in (*roles.values(), *stand_ins)]
        return RoleMatch(form, roles, rank, unfilled, lacking)


def _is_within(name: str, outer: str) -> bool:
    return f"{name}.".startswith(f"{outer}.")


def _looks_unlike(each: Parameter, role: Array) -> bool:
    """Whether its name is that of something else. One table of scenarios is like another."""
    known = (other for form in FORMS.values() for other in roles_of(form).values())
    shapes = {other.axes for other in known if likeness(each.own_name, other)}
    return bool(shapes) and not (len(role.axes) > 1 and role.axes in shapes)
