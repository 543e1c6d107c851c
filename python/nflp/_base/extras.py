"""Optional dependencies."""

import importlib
from types import ModuleType

from .messages import Message, coded


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        text = (
            f"this needs {module}, which could not be imported ({error}). "
            f'Install it with: pip install "nflp[{extra}]"'
        )
        raise coded(ImportError, Message("missing_extra", text)) from error
