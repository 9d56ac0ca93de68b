"""Loading the learners' libraries, which may be missing on a platform or lack a runtime of the system's."""

import platform
import sys
from importlib import import_module
from types import ModuleType

_RUNTIMES = {
    "darwin": "install OpenMP with `brew install libomp`",
    "linux": "install OpenMP with `apt install libgomp1` or `dnf install libgomp`",
    "win32": "install Microsoft's Visual C++ Redistributable",
}


def library(name: str) -> ModuleType:
    """The module, or an ImportError that names the remedy. It becomes the note of the model's failed cells."""
    try:
        return import_module(name)
    except Exception as error:
        # XGBoost raises an error of its own, a page long.
        cause = str(error).strip().partition("\n")[0]
        raise ImportError(f"{name} cannot be loaded; {_remedy(name, error)} ({cause})") from error


def _remedy(name: str, error: Exception) -> str:
    if name == "torch" and (sys.platform, platform.machine()) == ("darwin", "x86_64"):
        return "it has no build for Intel Macs, so leave the networks out of the study"
    # PyTorch brings its own OpenMP, and the others use none.
    needs_runtime = name in ("lightgbm", "xgboost") or sys.platform == "win32"
    if needs_runtime and sys.platform in _RUNTIMES and not isinstance(error, ModuleNotFoundError):
        return _RUNTIMES[sys.platform]
    return "install cpicast again, as its README says"
