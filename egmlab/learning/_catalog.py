"""Every recipe, by name. A new family is a module with a tuple `RECIPES`, added to `_FAMILIES`."""

from egmlab.learning import _recipes_beats, _recipes_electrograms, _recipes_sites
from egmlab.learning._recipe import Recipe
from egmlab.learning._window import LearningError

_FAMILIES = (_recipes_sites, _recipes_electrograms, _recipes_beats)
_BY_NAME: dict[str, Recipe] = {each.name: each for family in _FAMILIES for each in family.RECIPES}


def recipes(kind: str | None = None) -> list[Recipe]:
    """All recipes, or those for one kind of segment."""
    return [each for each in _BY_NAME.values() if kind in (None, each.kind)]


def recipe(name: str) -> Recipe:
    """The recipe of that name."""
    if not isinstance(name, str) or name not in _BY_NAME:
        raise LearningError(f"There is no recipe {name!r:.60}. There are {', '.join(_BY_NAME)}.")
    return _BY_NAME[name]
