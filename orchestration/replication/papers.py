"""Finding the module that replicates a study's paper."""

import importlib
import pkgutil
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from cpicast.models.errors import InputError
from cpicast.resources.studies.study import Study


def paper_of(study: Study) -> ModuleType:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    papers = sorted(one.name for one in modules if one.name[-4:].isdecimal())
    if study.name not in papers:
        raise InputError(f"{study.name} is no paper's study; these are: {', '.join(papers)}")
    return importlib.import_module(f"{__package__}.{study.name}")


def replicated(study: Study, targets: Sequence[str] | None, full: bool) -> Study:
    """The study as its paper's module amends it, where that has more to say than the study file."""
    paper = paper_of(study)
    if targets and hasattr(paper, "for_targets"):
        study = paper.for_targets(study, targets)
    return paper.in_full(study) if full and hasattr(paper, "in_full") else study
