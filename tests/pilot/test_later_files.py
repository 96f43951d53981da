"""Later files as other systems export them: cumulative, stacked, renamed and respelt."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hesdesk
from hesdesk.api.frames import sheet_of
from hesdesk.data.identity import arrival_dates
from hesdesk.formats.plan_file import read_plan
from hesdesk.pilot import planning
from hesdesk.project.adding import adopt_from
from hesdesk.project.storage import open_project
from hesdesk.project.structure_edits import NodeDesign, blank_system, put_input, put_node
from hesdesk.project.study_edits import document_with_data
from hesdesk.report.protocol import allocation, protocol
from hesdesk.study.fitting import observe
from hesdesk.tables.scale import Scale
from hesdesk.workflows import piloting
from tests.pilot.cases import SYSTEM, arrivals, piloted, with_outcomes
from tests.pilot.test_adding import fitted
from tests.pilot.test_pilots import PLAN, challenger, is_changed, old_cases


def dated(frame, start, name="Opened"):
    return frame.assign(**{name: (pd.Timestamp(start) + pd.to_timedelta(frame.index // 10, "D")).astype(str)})


def in_words(frame, yes="Yes", no="No"):
    return frame.assign(readmitted=frame.readmitted.map({1: yes, 0: no}))


def changed_for_all(count=3000):
    frame, truth = arrivals(count, 2)
    grades = hesdesk.score(frame, system=SYSTEM, tables=challenger()).follow_up
    return with_outcomes(frame, truth, grades, 2).assign(given=grades)


def figures(found):
    return [found[name] for name in ("verdict", "gain", "gain_low", "cases", "pending")]


OLD = dated(old_cases(1000), "2024-01-01").assign(balance=100)
WAITING = OLD.assign(readmitted=OLD.readmitted.mask(OLD.index >= 900))
LATER = dated(changed_for_all(500), "2025-01-01").assign(balance=100).drop(columns="given")


@pytest.fixture(scope="module")
def study():
    """A few rows are there twice, so that no column is taken for the id."""
    return fitted(in_words(pd.concat([WAITING, WAITING[:5]])).rename(columns={"patient": "Case No"}))


@pytest.fixture(scope="module")
def plan(study, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(planning.secrets, "token_hex", lambda size: "5a17")
        hesdesk.plan_pilot(
            study, path := tmp_path_factory.mktemp("plan") / "a.json", 0.02, tables=challenger()
        )
    return path


def pilot_cases(plan, count):
    frame = piloted(PLAN, count).rename(columns={"patient": "Case No"})[["Case No", "age", "medicines"]]
    grades = hesdesk.assign_pilot(plan, frame).grade
    return dated(with_outcomes(frame, arrivals(count)[1], grades).assign(given=grades), "2200-01-01")


@pytest.mark.parametrize("words", [("Y", "N"), ("1", "0"), ("TRUE", "false")])
def test_another_spelling_of_yes_and_no_loses_no_outcome(study, words):
    added = hesdesk.add_cases(study, in_words(LATER, *words), tables=challenger())
    document = added._state.document
    assert list(document.fit_settings.read_outcome(document.cases).numbers[1005:]) == list(LATER.readmitted)
    frame = piloted(PLAN, 2000)
    mixed = pd.concat([in_words(frame[:900]), in_words(frame[900:], *words)])
    assert figures(hesdesk.review_pilot(PLAN, mixed)) == figures(hesdesk.review_pilot(PLAN, frame))


def test_an_n_among_yes_and_no_is_named_as_not_known():
    frame = in_words(piloted(PLAN, 500))
    frame.loc[:6, "readmitted"] = "N"
    found = hesdesk.review_pilot(PLAN, frame)
    assert found["pending"] == 7 and "In 7 rows, readmitted is N" in " ".join(found["notices"])


@pytest.mark.parametrize(
    "export",
    [
        lambda frame: frame,
        lambda frame: frame.assign(balance=7),
        lambda frame: frame.assign(Opened=pd.to_datetime(frame.Opened).dt.strftime("%d/%m/%Y")),
        lambda frame: frame.assign(patient=frame.patient.str.lower(), age=frame.age + ".0"),
        lambda frame: frame.drop(columns="Opened"),
        lambda frame: pd.concat([frame[:1200].assign(readmitted=np.nan), frame]),
    ],
)
def test_a_cumulative_export_adds_only_its_new_cases_and_the_late_outcomes(study, export):
    added = hesdesk.add_cases(study, export(pd.concat([OLD, LATER], ignore_index=True)), tables=challenger())
    document = added._state.document
    outcomes = document.fit_settings.read_outcome(document.cases).numbers
    assert list(np.delete(outcomes, range(1000, 1005))) == [*OLD.readmitted, *LATER.readmitted]
    assert set(added.data.balance[:1005]) == {"100"} and arrival_dates(document.cases.sheet)[0] == "Opened"


@pytest.mark.parametrize("with_dates", [True, False])
def test_the_same_ids_in_another_year_are_new_cases_even_if_the_outcome_is_rare(with_dates):
    years = [
        OLD.assign(readmitted=1 * (np.random.default_rng(year).random(1000) < 0.03), Opened=f"{year}-05-01")
        for year in (2023, 2024)
    ]
    first, second = (own if with_dates else own.drop(columns="Opened") for own in years)
    added = hesdesk.add_cases(fitted(first), second)
    assert list(added.data.readmitted.astype(int)) == [*first.readmitted, *second.readmitted]
    assert "In 1,000 rows" in added.notices[0]


def test_a_revised_outcome_replaces_the_earlier_one(study):
    added = hesdesk.add_cases(study, OLD[10:13].assign(readmitted=1 - OLD.readmitted))
    assert len(added.data) == 1005 and list(added.data.readmitted[10:13]) == list(
        (1 - OLD.readmitted[10:13]).astype(str)
    )
    assert "has changed in 3 earlier rows" in added.notices[0]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 499), st.integers(1, 200)), min_size=1, max_size=3))
def test_exports_that_overlap_in_any_way_give_each_case_once(study, windows):
    project, wanted = study, set()
    for start, size in windows:
        if set((part := LATER[start : start + size]).patient) - wanted:
            project, wanted = hesdesk.add_cases(project, part[::-1]), wanted | set(part.patient)
    assert sorted(project.data["Case No"][1005:]) == sorted(wanted)


@pytest.mark.parametrize(
    ("columns", "chosen"),
    [
        (["Date opened", "Closed"], "Date opened"),
        (["Born", "When", "Export date"], "When"),
        (["Date of birth", "Readmission date"], None),
        (["One", "Other"], None),
    ],
)
def test_the_date_of_arrival_is_never_a_guess_among_several(columns, chosen):
    frame = pd.DataFrame(dict.fromkeys(columns, OLD.Opened))
    assert (arrival_dates(sheet_of(frame, "a")) or [None])[0] == chosen


def test_earlier_cases_are_refused_or_left_out_whether_or_not_they_were_on_file(plan):
    new, old = pilot_cases(plan, 1500), OLD.rename(columns={"patient": "Case No"})
    between = LATER.rename(columns={"patient": "Case No"})
    alone = figures(hesdesk.review_pilot(plan, new))
    for earlier, later in ((old.drop(columns="Opened"), new.drop(columns="Opened")), (between, new)):
        with pytest.raises(hesdesk.HesDeskError, match="from before the plan"):
            hesdesk.review_pilot(plan, both := pd.concat([earlier, later]))
        assert figures(hesdesk.review_pilot(plan, both, skip_earlier=True)) == alone
        assert len(hesdesk.assign_pilot(plan, both, skip_earlier=True)) == 1500
    assert len(hesdesk.assign_pilot(plan, old[:50].assign(Opened="2200-01-01"))) == 50


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y"])
def test_dates_that_could_be_read_either_way_follow_on_from_the_earlier_ones(study, plan, tmp_path, form):
    (moved := tmp_path / "a.json").write_text(
        json.dumps({**json.loads(plan.read_text("utf-8")), "created": "2024-10-30"})
    )
    new = dated(pilot_cases(plan, 120), "2024-11-01")
    written = new.assign(Opened=pd.to_datetime(new.Opened).dt.strftime(form))
    assert len(hesdesk.assign_pilot(moved, written)) == 120
    assert list(hesdesk.add_cases(study, written, plan=moved).data.Opened[1005:]) == list(new.Opened)


def test_stacked_exports_count_each_case_once_and_a_places_name_is_no_case(plan):
    new = pilot_cases(plan, 1500)
    stacked = pd.concat([new[:700].assign(readmitted=np.nan), new, new[:1000]])
    assert figures(hesdesk.review_pilot(plan, stacked)) == pytest.approx(
        figures(hesdesk.review_pilot(plan, new))
    )
    places = new.assign(**{"Case No": [f"ward {row % 40}" for row in new.index]}).drop(
        columns=["Opened", "given"]
    )
    assert hesdesk.review_pilot(plan, places)["cases"] == 1500


def test_ids_that_changed_their_form_never_rule_a_gain_out_calmly(plan):
    new = pilot_cases(plan, 8000)
    assert hesdesk.review_pilot(plan, new)["verdict"] == "confirmed"
    new["Case No"] = new["Case No"].str.replace("-", "")
    assert hesdesk.review_pilot(plan, new)["verdict"] == "invalid"
    bare = hesdesk.review_pilot(plan, new.drop(columns="given"))
    assert bare["verdict"] == "no_gain" and bare["next_step"].startswith("Add a column of the grades given")


def test_numbers_from_the_allocation_list_give_the_arms_in_any_column(study, plan):
    numbers, arms = zip(*allocation(read_plan(plan), 300), strict=True)
    new = pilot_cases(plan, 300).drop(columns="given").assign(slip=numbers, tables=arms)
    assert tuple(hesdesk.assign_pilot(plan, new).arm) == arms
    assert hesdesk.review_pilot(plan, new.drop(columns="slip"))["verdict"] == "invalid"
    with pytest.raises(hesdesk.HesDeskError, match="not the arm that this plan gives"):
        hesdesk.add_cases(study, new.drop(columns="slip"), plan=plan)


def test_the_allocation_list_names_the_clusters_on_file(tmp_path):
    frame = OLD.assign(clinic=[f"C-{row % 12}" for row in OLD.index])
    hesdesk.plan_pilot(
        fitted(frame, cluster="clinic"), path := tmp_path / "a.json", 0.02, tables=challenger()
    )
    listed = list(protocol(read_plan(path), 20).texts())
    new = LATER[:12].assign(clinic=frame.clinic)
    assert [listed[listed.index(name) + 1] for name in new.clinic] == list(
        hesdesk.assign_pilot(path, new).arm
    )


def test_the_commands_take_other_names_and_values_and_adopt(study, plan, run, tmp_path):
    new = pilot_cases(plan, 1500)
    new["readmitted"] = new.readmitted.mask(new.index >= 1400)
    both = (
        pd.concat([OLD.rename(columns={"patient": "Case No"}), new])
        .astype(object)
        .fillna({"readmitted": "Pending"})
    )
    both.rename(columns={"age": "years", "readmitted": "back"}).to_csv(
        data := tmp_path / "a.csv", index=False
    )
    mends, out = [], ("--out", tmp_path / "r.json")
    for option, *value in (
        ["--column", "age=years"],
        ["--skip-earlier"],
        ["--column", "readmitted=back"],
        ["--missing", "Pending"],
    ):
        assert f"({option}" in run("pilot", "review", plan, data, *mends, *out, code=2).err
        mends += [option, *value]
    run("pilot", "review", plan, data, *mends, *out)
    assert figures(json.loads(out[1].read_text(encoding="utf-8"))) == figures(hesdesk.review_pilot(plan, new))
    hesdesk.save_project(study, project := tmp_path / "a.hesdesk")
    mends.remove("--skip-earlier")
    run("pilot", "add", project, data, *mends, "--plan", plan, "--adopt", "--out", project)
    opened = open_project(project)
    assert (
        len(opened.cases) == 2505
        and opened.system.tables == opened.batches["a.csv"].new == read_plan(plan).new
    )


def test_renaming_keeps_what_each_case_got_and_the_pilot_can_still_be_added_and_adopted(study, plan):
    new = pilot_cases(plan, 1000)
    document = hesdesk.add_cases(study, new[:500], plan=plan)._state.document
    system, scale = document.system, document.system.decisions

    def received(own):
        return list(observe(own.system, own.cases, own.fit_settings)[0].decisions)

    def with_grades(own, *grades):
        node = own.system.final
        return put_node(
            node.name, NodeDesign(node.name, node.inputs, replace(scale, grades=grades), final=True)
        ).apply(own)

    renamed = with_grades(
        put_input("age", replace(system.inputs[0], name="years")).apply(document), "Letter", "Phone", "Visit"
    )
    assert received(renamed) == received(document)
    more = piloting.add_cases(renamed, sheet_of(new, "b"), read_plan(plan)).value
    assert received(more)[-1000:] == list(new.given.map(scale.code))
    adopted = adopt_from(read_plan(plan)).apply(more).system.tables["follow_up"]
    assert (
        np.array_equal(adopted.cells, read_plan(plan).new["follow_up"].cells)
        and "Phone" in adopted.output.grades
    )
    fewer = with_grades(document, "Letter", "Visit")
    assert received(fewer) == [code // 2 for code in received(document) if code != 1]
    with pytest.raises(hesdesk.HesDeskError, match="Undo the change"):
        adopt_from(read_plan(plan)).apply(fewer)


def test_the_data_follows_an_input_whose_grades_are_renamed_twice():
    scale = Scale(("low", "medium", "high"))
    frame = pd.DataFrame({"input_1": scale.grades, "input_2": "low"})
    document = first = document_with_data(blank_system(), sheet_of(frame, "a"))
    for word in ("fair", "middling"):
        item = replace(first.system.inputs[0], scale=Scale(("low", word, "high")))
        document = put_input("input_1", item).apply(document)
        assert np.array_equal(document.cases.grades, first.cases.grades)


def test_before_and_after_says_when_the_records_cannot_tell():
    def healthier(frame):
        """The unchanged cells have a far lower rate, as they do where the worst cells were changed."""
        return frame.assign(readmitted=frame.readmitted * (is_changed(frame) | (frame.index % 3 == 0)))

    old = healthier(old_cases(6000))
    old["given"] = hesdesk.score(old, system=SYSTEM).follow_up
    study, random = fitted(old), np.random.default_rng(3)
    real = healthier(changed_for_all(12_000))
    frame, truth = arrivals(12_000, 2)
    unchanged = hesdesk.score(frame, system=SYSTEM).follow_up
    null = healthier(with_outcomes(frame, truth, unchanged, 2)).assign(given=real.given)
    chance = random.random(12_000)
    for later, verdict, said in (
        (real, "better", "It seems to have worked"),
        (null.assign(given=unchanged), "unclear", "0% of the later cases got the new grade"),
        (null.assign(readmitted=null.readmitted * (chance < 0.4)), "unclear", "A shorter follow-up"),
        (
            null.assign(readmitted=null.readmitted.where((null.readmitted == 1) | (chance < 0.3))),
            "unclear",
            "lose theirs unlike",
        ),
        (real.assign(readmitted=real.readmitted.where(chance < 0.8)), "better", "known sooner than others"),
    ):
        found = hesdesk.before_and_after(hesdesk.add_cases(study, later, tables=challenger()))
        assert found["verdict"] == verdict and said in found["verdict_text"]


@pytest.mark.parametrize("share_before", [0.0, 0.3])
def test_cases_from_before_the_arms_differed_and_after_they_ceased_to_are_left_out(study, plan, share_before):
    new, truth = pilot_cases(plan, 12_000), arrivals(12_000)[1]
    start, end = int(share_before * 12_000), 8_000
    present, adopted = (
        hesdesk.score(new, system=SYSTEM, tables=own).follow_up for own in (None, challenger())
    )
    given = new.given.mask(new.index < start, present).mask(new.index >= end, adopted)
    whole = with_outcomes(new, truth, given).assign(given=given)
    found, alone = (hesdesk.review_pilot(plan, own) for own in (whole, whole[start:end]))
    assert found["cases"] == pytest.approx(end - start, abs=150) and found["verdict"] == alone["verdict"]
    assert found["gain"] == pytest.approx(alone["gain"], abs=0.003) and "different grades only" in str(
        found["details"]
    )
    added = hesdesk.add_cases(study, whole, plan=plan).data[1005:]
    assert (
        len(added) == pytest.approx(end, abs=100)
        and (added["grade assigned"] == list(given[: len(added)])).mean() > 0.995
    )
    lax = new.assign(given=new.given.mask(np.random.default_rng(0).random(12_000) < 0.6, present))
    assert hesdesk.review_pilot(plan, lax)["cases"] == 12_000


def test_visits_of_people_with_no_id_are_told_apart_by_their_cluster_and_their_time(tmp_path):
    def visits(frame):
        times = pd.to_datetime(frame.Opened) + pd.to_timedelta(481 + frame.index % 10 * 50, "min")
        return frame.assign(person=frame.index // 2 % 150, Opened=times.dt.strftime("%m/%d/%Y %I:%M %p"))

    old, new = (visits(frame.drop(columns=["patient", "balance"])) for frame in (OLD, LATER))
    old, new = (own.assign(seen=own.pop("Opened")).rename(columns={"seen": "Visit"}) for own in (old, new))
    new[["age", "medicines"]] = new[["age", "medicines"]].to_numpy()[new.index // 2 * 2]
    study = fitted(pd.concat([old, old[:3]]), cluster="person")
    assert "3 rows the same as an earlier one in every column, as row 1002 is row 2" in " ".join(
        study.notices
    )
    hesdesk.plan_pilot(study, plan := tmp_path / "a.json", 0.02, tables=challenger())
    assert hesdesk.review_pilot(plan, pd.concat([new[:200], new, new]))["cases"] == 500
    assert list(hesdesk.assign_pilot(plan, pd.concat([new, new]))) == ["person", "arm", "grade"]
    half = hesdesk.add_cases(study, new[:201], plan=plan)
    assert len(hesdesk.add_cases(half, pd.concat([new[::-1], new]), plan=plan).data) == 1503


def test_copies_that_disagree_and_corrected_inputs_are_named(study, plan):
    new = pilot_cases(plan, 300)
    said = hesdesk.review_pilot(plan, pd.concat([new[:4].assign(readmitted=1 - new.readmitted), new]))[
        "details"
    ]
    assert "In 4 of them the outcome differs, as row 2 does from row 6" in " ".join(said)
    added = hesdesk.add_cases(study, OLD[890:910].assign(age="101", medicines="30"))
    assert len(added.data) == 1005 and "has other inputs for" in " ".join(added.notices)


def test_a_row_with_an_empty_input_is_set_aside_in_a_later_file(plan):
    new = pilot_cases(plan, 300)
    found = hesdesk.review_pilot(plan, new.assign(age=new.age.mask(new.index < 2)))
    assert found["cases"] == 298 and "N1-1 in row 3 (age is missing)" in " ".join(found["notices"])


def test_amounts_that_look_like_a_year_and_a_month_are_no_dates():
    assert (
        arrival_dates(sheet_of(pd.DataFrame({"loss": ["1666.02", "12.5", "9999.12", "300.75"]}), "a")) is None
    )
