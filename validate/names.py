"""From the words in a plan to the instance's ids."""

from collections.abc import Iterable
from functools import cached_property

from dairyplan.model.instance import Instance
from dairyplan.model.pddl_form import PddlNames
from dairyplan.model.text import fold


class _Ids(dict[str, str]):
    """Looks up any spelling of one kind of id. A word that names nothing stands for itself."""

    def __init__(self, ids: Iterable[str], kind: str, names: "Names") -> None:
        super().__init__((name, name) for name in ids)
        self._folded = {fold(name): name for name in self}
        self._kind, self._names = kind, names

    @cached_property
    def _from_pddl(self) -> dict[str, str]:
        return {pddl: name for name, pddl in getattr(self._names.pddl, self._kind).items()}

    def find(self, word: str) -> str | None:
        folded = fold(word)
        return self._folded.get(folded) or self._from_pddl.get(folded)

    def __missing__(self, word: str) -> str:
        self[word] = self.find(word) or word
        return self[word]


class Names:
    """Ids in any case, or the names that the generated PDDL gives them."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.sites = _Ids(instance.sites, "sites", self)
        self.products = _Ids(instance.products, "products", self)
        self.vehicles = _Ids(instance.vehicles, "vehicles", self)

    @cached_property
    def pddl(self) -> PddlNames:
        return PddlNames(self._instance)
