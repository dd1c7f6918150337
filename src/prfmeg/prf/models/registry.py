"""The models by name. A model is registered by the line that imports it here."""

# ruff: noqa: F401, I001
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.prf.models.base import Column, Model, Parameter

# From the simplest to the richest: of two models that predict equally well, the earlier wins.
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.models.signed import Signed
from prfmeg.prf.models.mirrored import VERTICAL, HORIZONTAL
from prfmeg.prf.models.css import Css
from prfmeg.prf.models.dog import Dog
from prfmeg.prf.models.elliptical import Elliptical
from prfmeg.prf.models.dn import Dn


def _imported_models() -> dict[str, Model]:
    models: dict[str, Model] = {}
    for value in list(globals().values()):
        is_class = isinstance(value, type) and issubclass(value, Model) and value is not Model
        if isinstance(model := value() if is_class else value, Model):
            if model.name in models or not model.name.isalnum():
                raise PrfmegError(
                    f"{type(model).__name__} needs a name of its own, of letters and digits, "
                    f"since file names hold it; got {model.name!r}."
                )
            models[model.name] = model
    return models


MODELS = _imported_models()


def get_model(model: str | Model | type[Model]) -> Model:
    """Look a model up by name. A model of your own passes through."""
    if isinstance(model, type) and issubclass(model, Model):
        return model()
    if isinstance(model, Model):
        return model
    check_choice("model", model, MODELS)
    return MODELS[model]


def model_columns() -> dict[str, Column]:
    """Return every parameter and derived column of the registered models. Each has one meaning."""
    columns: dict[str, Column] = {}
    for model in MODELS.values():
        own: tuple[Parameter | Column, ...] = (*model.parameters, *model.columns)
        for item in own:
            column = Column(item.name, item.description or "A parameter of the model.", item.unit)
            if columns.setdefault(item.name, column) != column:
                raise PrfmegError(
                    f"The model {model.name} describes {item.name} unlike another model does. "
                    "Share that model's definition, or choose another name."
                )
    return columns


def summarised_columns() -> list[Column]:
    """Return the models' own columns of which each area gets the median."""
    names = {name for model in MODELS.values() for name in model.summarised}
    return [column for name, column in model_columns().items() if name in names]
