"""Starts the optional drawing libraries, or says how to install them."""

from importlib import import_module
from typing import Any

from jaxsbo.errors import InputError


def require_plot_extra(*modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f"Plots and reports need {module}, which is in jaxsbo's `plot` extra. "
                "Install it with: pip install matplotlib jinja2"
            ) from error


def axes_or_new(ax: Any, **figure: Any) -> Any:
    """Return the user's axes, or those of a new figure with these settings."""
    require_plot_extra("matplotlib")
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", **figure)[1]
