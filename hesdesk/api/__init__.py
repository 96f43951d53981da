"""The Python API, for notebooks and scripts. `hesdesk` exports these names, and docs/api.md explains them."""

from hesdesk.api.calls import check, curve, fit, from_effects, learn, score
from hesdesk.api.files import export, load, open_project, save_project
from hesdesk.api.results import Learned, Project, Study

__all__ = [
    "Learned",
    "Project",
    "Study",
    "check",
    "curve",
    "export",
    "fit",
    "from_effects",
    "learn",
    "load",
    "open_project",
    "save_project",
    "score",
]
