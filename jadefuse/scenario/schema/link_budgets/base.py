"""What every link budget provides."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from jadefuse.common import Array
from jadefuse.scenario.schema.fields import Model


class Objection(NamedTuple):
    """What is wrong with a data sheet whose values are each valid, and the key to report it at."""

    key: str
    message: str


class LinkBudget(Model):
    """A data sheet. Its fields are the keys that a scenario can write."""

    @abstractmethod
    def snr_db(self, range_m: Array) -> Array:
        """The SNR of one pulse at each range, from 0 to infinity. It can be infinite, not NaN."""

    def errors(self) -> Iterator[Objection]:
        """Values that cannot stand together. If there are any, nothing else is asked."""
        return iter(())

    def warnings(self) -> Iterator[Objection]:
        """Values for which the model is not to be trusted."""
        return iter(())
