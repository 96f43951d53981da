"""From a command's options to a document, with the same edits that the window makes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hesdesk.checks.calibration import describe_statistics
from hesdesk.checks.placebo import run_placebo
from hesdesk.checks.priors import refit, require_settings
from hesdesk.cli import inputs
from hesdesk.cli.console import ConsoleProgress, note, note_rows
from hesdesk.cli.inputs import Options, Parser, count, number, numbers
from hesdesk.cli.locks import add_constraint_options, load_constraints
from hesdesk.effects.methods import ADAPTIVE, METHODS
from hesdesk.effects.model import Prior
from hesdesk.errors import HesDeskError
from hesdesk.formats.effects_file import read_effects
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import excluded_rows
from hesdesk.optimize.scopes import NODE, OPTIMIZERS, SCOPES
from hesdesk.project import study_edits
from hesdesk.project.document import Document
from hesdesk.project.state import State
from hesdesk.study.fitting import FIXED_PRIOR, FitSettings, fit
from hesdesk.study.study import FittedStudy


def add_model_options(parser: Parser, effects: bool = True) -> None:
    group = parser.add_argument_group("outcome model")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--outcome", metavar="COL", help="the outcome: 0/1, yes/no or a number")
    if effects:
        source.add_argument(
            "--effects", type=Path, metavar="FILE", help="benefit and risk, as fit writes them"
        )
    group.add_argument("--decision", metavar="COL", help="the grade received (default: the baseline's)")
    group.add_argument(
        "--method", choices=METHODS, help="adaptive is the one to trust (default: ep, the paper's)"
    )
    group.add_argument(
        "--cluster", metavar="COL", help="rows that belong together, such as by province or clinic"
    )
    group.add_argument("--length-scale", type=number, metavar="L", help="default: 1")
    group.add_argument("--variance", type=number, metavar="V", help="default: 4")
    group.add_argument(
        "--noise-variance", type=number, metavar="V", help="continuous outcomes (default: estimated)"
    )
    group.add_argument(
        "--lower-is-better", action="store_true", default=None, help="a lower outcome is the better one"
    )
    group.add_argument("--costs", type=numbers, metavar="C1,..,CK", help="cost per grade, worst first")
    group.add_argument(
        "--weight", metavar="COL", help="weigh regions in gain and risk, such as by population"
    )
    group.add_argument("--seed", type=count, help="default: 0")
    group.add_argument(
        "--excluded", type=Path, metavar="FILE", help="list every row set aside, with its reason"
    )
    parser.set_defaults(effects=None)


def add_study_options(parser: Parser, scopes: Sequence[str] = SCOPES) -> None:
    """For every command that takes tables, a fit and an optimiser."""
    inputs.add_file_options(parser)
    inputs.add_tables_option(parser)
    add_model_options(parser)
    add_constraint_options(parser)
    group = parser.add_argument_group("other models, each of which may be repeated")
    group.add_argument(
        "--also", action="append", default=[], metavar="COL", help="report on this outcome too"
    )
    group.add_argument(
        "--robust-outcome", action="append", default=[], metavar="COL", help="bound its risk too"
    )
    group.add_argument(
        "--robust-prior",
        action="append",
        default=[],
        type=numbers,
        metavar="L,V",
        help="bound the risk under this length scale and variance too",
    )
    group.add_argument(
        "--robust-effects",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="bound this file's risk too",
    )
    parser.add_argument(
        "--placebo",
        metavar="COL",
        help="an outcome that the grade cannot have caused; a gain there overrules the verdict",
    )
    group = parser.add_argument_group("optimiser")
    group.add_argument(
        "--confidence",
        type=number,
        metavar="C",
        help="keep the share made worse off within epsilon this surely, such as 0.9",
    )
    scope = group.add_mutually_exclusive_group()
    scope.add_argument("--scope", choices=scopes, help="what may change (default: top)")
    scope.add_argument("--node", help="learn this one node's own table instead")
    group.add_argument("--optimizer", choices=OPTIMIZERS, help="default: glpk for one node, otherwise anneal")
    group.add_argument("--seconds", type=number, metavar="S", help="time limit; per point on a curve")
    group.add_argument("--steps", type=count, metavar="N", help="step limit; with --seed it repeats a search")
    group.add_argument("--threads", type=count, metavar="N", help="default: all cores")


def _given(options: Options, *names: str) -> dict[str, Any]:
    """Options that were left out keep the project's setting, or the default."""
    return {name: value for name in names if (value := getattr(options, name, None)) is not None}


def model_settings(options: Options, old: FitSettings) -> FitSettings:
    return replace(
        old,
        prior=replace(old.prior, **_given(options, "length_scale", "variance", "noise_variance")),
        utility=replace(old.utility, **_given(options, "lower_is_better", "costs")),
        **_given(options, "outcome", "decision", "method", "seed", "cluster"),
    )


def with_fit(options: Options, document: Document) -> Document:
    """A project's own fit is used unless an option changes its settings."""
    if not (options.outcome or options.effects or inputs.is_project(options.data)):
        raise HesDeskError(
            "Name the outcome with --outcome COL"
            + (", or give --effects FILE." if "also" in options else ".")
        )
    if options.effects and _given(
        options, "length_scale", "variance", "lower_is_better", "costs", "method", "cluster"
    ):
        raise HesDeskError(
            "--effects already holds benefit and risk. Give the prior, costs and direction to fit."
        )
    assert document.regions is not None
    if options.outcome:
        options.outcome = document.regions.sheet.require(options.outcome)
        document = study_edits.choose_outcome(options.outcome).apply(document)
    weight = options.weight or (document.weight_column)
    if options.cluster and document.regions:
        options.cluster = document.regions.sheet.require(options.cluster)
    settings = model_settings(options, document.fit_settings)
    if options.cluster and settings.method != ADAPTIVE:
        raise HesDeskError("Only the adaptive model uses --cluster. Add --method adaptive.")
    if settings.method == ADAPTIVE and _given(options, "length_scale", "variance", "noise_variance"):
        raise HesDeskError(
            "The adaptive model learns its own scales and noise. To set them, use --method ep."
        )
    document = study_edits.set_model(settings, weight).apply(document)
    if options.effects:
        return _with_effects(document, options.effects)
    return (
        _with_outcome(document, document.fit_settings.outcome)
        if document.fit is None or document.fit_is_stale
        else document
    )


def _with_effects(document: Document, path: Path) -> Document:
    assert document.regions is not None
    return study_edits.add_fit(read_effects(path, document.system, document.regions), document).apply(
        document
    )


def _with_outcome(document: Document, outcome: str) -> Document:
    assert document.regions is not None
    fitted = fit(
        document.system, document.regions, replace(document.fit_settings, outcome=outcome), ConsoleProgress()
    )
    return study_edits.add_fit(fitted, document).apply(document)


def with_priors(document: Document, priors: Sequence[Prior]) -> Document:
    state = State(document)
    study = require_study(state)
    return study_edits.with_alternatives(
        document, study.fit, list(refit(study, priors, state.alternative_studies, ConsoleProgress()))
    )


def load_state(options: Options) -> State:
    """The quick checks come first, so that a typo in a lock costs no fit."""
    document = inputs.load_document(options)
    scope = NODE + options.node if options.node else "each" if options.scope == "all" else options.scope
    changes: dict[str, Any] = _given(
        options, "epsilon", "optimizer", "seconds", "steps", "seed", "threads", "confidence"
    ) | ({"scope": scope} if scope else {})
    settings = replace(document.learn_settings, **changes)
    scopes = SCOPES if options.scope == "all" else [settings.scope]
    constraints = load_constraints(options, document, scopes)
    document = replace(document, learn_settings=settings, constraints=constraints)
    document.require_monotone_baseline("Choose --repair-baseline, or --exempt TABLE to let a table stay so.")
    if options.placebo and document.regions:
        document = replace(document, placebo_column=document.regions.sheet.require(options.placebo))
    state = State(_with_other_models(options, with_fit(options, document)))
    if column := (options.placebo or state.placebo_is_due) and document.placebo_column:
        placebo = run_placebo(require_study(state), column, constraints, settings, ConsoleProgress())
        state = State(replace(state.document, placebo=placebo), state)
    return state


def _with_other_models(options: Options, document: Document) -> Document:
    assert document.regions is not None and document.fit is not None
    sheet, main, robust = document.regions.sheet, document.fit, list(document.robust)
    for outcome in map(sheet.require, [*options.also, *options.robust_outcome]):
        document = document if outcome in document.fits else _with_outcome(document, outcome)
    robust += map(sheet.require, options.robust_outcome)
    for path in options.robust_effects:
        if path.stem in document.fits:
            raise HesDeskError(f"Two models are named {path.stem}. Rename {path}.")
        document = _with_effects(document, path)
        robust.append(path.stem)
    document = replace(document, active_fit=main.name)
    if options.robust_prior:
        if any(len(pair) != 2 for pair in options.robust_prior):
            raise HesDeskError("--robust-prior takes a length scale and a variance, such as 4,4.")
        priors = [
            replace(require_settings(main).prior, length_scale=pair[0], variance=pair[1])
            for pair in options.robust_prior
        ]
        document = with_priors(document, priors)
        robust += [
            other.fit.name
            for other in State(document).alternative_studies
            if require_settings(other.fit).prior in priors
        ]
    return replace(document, robust=tuple(dict.fromkeys(robust)))


def require_study(state: State) -> FittedStudy:
    assert state.study is not None
    return state.study


def report_result(options: Options, state: State) -> None:
    """The notices, and then the verdict, which leads whatever the command prints."""
    report_study(options, state)
    print(state.verdict)


def report_study(options: Options, state: State) -> None:
    """Called once the command has worked, so that a failure prints one message only."""
    study = require_study(state)
    note_rows(study.regions, study.excluded)
    if options.excluded:
        write_csv(options.excluded, excluded_rows(study.regions, study.excluded))
    if statistics := describe_statistics(study.fit.effects.statistics):
        note(statistics)
    if study.fit.settings and study.fit.settings.method != ADAPTIVE:
        note(FIXED_PRIOR)
    for warning in study.fit.effects.warnings:
        note(f"Warning: {warning}")
