"""Everything that the user has chosen or computed, as one immutable value."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hesdesk.analysis.fitting import Fit, FitSettings
from hesdesk.analysis.study import Weights
from hesdesk.data.regions import Regions
from hesdesk.optimize.scopes import LearnSettings
from hesdesk.tables.constraints import Constraints
from hesdesk.tables.system import System
from hesdesk.tables.table import Cell, Tables

Notes = Mapping[str, Mapping[Cell, str]]


@dataclass(frozen=True)
class Document:
    """`tables` are the present ones. `fits` are by name, and the figures on show come from `active_fit`."""

    system: System
    tables: Tables
    constraints: Constraints = field(default_factory=Constraints)
    notes: Notes = field(default_factory=dict)
    versions: Mapping[str, Tables] = field(default_factory=dict)
    regions: Regions | None = None
    weights: Weights | None = None
    fit_settings: FitSettings = field(default_factory=FitSettings)
    fits: Mapping[str, Fit] = field(default_factory=dict)
    active_fit: str | None = None
    learn_settings: LearnSettings = field(default_factory=LearnSettings)

    @classmethod
    def new(cls, system: System) -> "Document":
        return cls(system, system.tables)

    @property
    def fit(self) -> Fit | None:
        return None if self.active_fit is None else self.fits[self.active_fit]

    @property
    def fit_is_stale(self) -> bool:
        return self.fit is not None and self.fit.settings not in (None, self.fit_settings)
