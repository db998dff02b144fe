"""The link budgets that a scenario can name: every module in `models/`."""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from jadefuse.scenario.schema.fields import Model
from jadefuse.scenario.schema.kinds import optional
from jadefuse.scenario.schema.link_budgets import models
from jadefuse.scenario.schema.link_budgets.base import LinkBudget

MODELS: dict[str, type[LinkBudget]] = {
    module.name: import_module(f"{models.__name__}.{module.name}").MODEL
    for module in pkgutil.iter_modules(models.__path__)
    if module.name.isidentifier() and not module.name.startswith("_")
}
"""By their keys under `snr_db`, in alphabetical order."""


def _one_key_for_each_model() -> dict[str, Any]:
    return {
        name: (model | None, optional((model.__doc__ or name).partition("\n")[0]))
        for name, model in MODELS.items()
    }


if TYPE_CHECKING:

    class BudgetSpec(Model):
        """A type checker cannot see the keys, which are known only once the models are found."""

else:
    BudgetSpec = create_model(
        "BudgetSpec",
        __base__=Model,
        __module__=__name__,
        __doc__=f"A link budget: one of {', '.join(MODELS)}.",
        **_one_key_for_each_model(),
    )
