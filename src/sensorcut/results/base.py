"""What all results share."""

from __future__ import annotations

import html
import math
from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """The value as strict JSON: infinity and NaN become None, and a complex number a pair."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def number(value: complex) -> str:
    if isinstance(value, complex) and value.imag:
        return f"{value.real:.4g} ± {abs(value.imag):.4g}j"
    return f"{value.real:.4g}"


def amount(cost: float) -> str:
    return f"{cost:,.12g}"


def draw(name: str, *arguments: Any) -> Any:
    """Call a function of ``report.plots``, which is imported only now because it loads Matplotlib."""
    return getattr(import_module("sensorcut.report.plots"), name)(*arguments)


class Result:
    """Fields whose names start with an underscore serve the text and the plots, and are not part of the answer."""

    def to_dict(self) -> dict[str, Any]:
        """The fields, as strict JSON."""
        return {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.name[0] != "_"}  # type: ignore[arg-type]

    def _repr_html_(self) -> str:
        verdict, _, rest = (html.escape(part) for part in str(self).partition("\n"))
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{verdict}</strong></p><pre>{rest}</pre></div>'

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))
