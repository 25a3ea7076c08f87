import io
import tracemalloc
import zipfile

import numpy as np
import pytest

from studies import files
from studies.actions.archives import import_archive
from studies.errors import InputError
from studies.export import export_study
from studies.formats.archive import SETTINGS, TABLE, read_archive, write_archive
from studies.formats.export_settings import check_settings
from studies.formats.exported import exported_in
from studies.formats.tables.recording_content import content_of
from studies.formats.tables.recording_sources import upload_source
from studies.formats.waveform_files import packed_from
from studies.formats.waveforms.limits import Budget
from studies.forms.plans import RowForm
from studies.forms.studies import StudyForm
from studies.models import Study
from studies.validation.protocol.protocols import PROTOCOLS
from studies.validation.protocol.templates import TEMPLATES, Answers
from tests.helpers import assert_intact, study_with_recordings

MB = 1024**2
CONTENT = b"subject,session,ref_sbp,ref_dbp,device_sbp,device_dbp\n1,1,120,80,122,81\n"
VALID = {
    **{"title": "Trial", "simulated": False, "protocol_name": "paired", "observer_tolerance_mmhg": 4},
    **{"population_name": "general", "reference_kind": "auscultation", "pairs_in_a_session": 3, "visit_days": []},
    **{"device_name": "", "cuffless": None, "calibrated": None, "calibration_days": None, "continuous_type": ""},
    **{"change_interval_s": None, "cuffs": [], "seated_at": [], "reviews": {}},
}
NIGHT, MORNING = "2026-03-01T23:00:00+00:00", "2026-03-02T07:00:00+00:00"
CORRECTION = {"subject": "1", "session": "1", "letter": "T", "index": 0, "first": {"device_sbp": 12}}
VERIFIED = {"subject": "1", "session": "1", "verified_by": "monitor", "verified_at": MORNING}


def zipped(members=((TABLE, CONTENT),), **settings):
    write_archive(file := io.BytesIO(), VALID | settings, members)
    return file


def read(**settings):
    return exported_in(read_archive("a.zip", zipped(**settings)))


def plan(day=0, **test):
    visit = {"name": "1", "day": day, "window_days": None, "tests": [{"name": "static", "kind": "static", **test}]}
    return {"visits": [visit], "standards": []}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"population_name": "martians"}, "population_name is 'martians'; it must be one of 'general'"),
        ({"protocol_name": ["paired"]}, "protocol_name is ['paired']"),
        ({"title": "a\0b"}, "title is"),
        ({"title": "\ud800"}, "title is"),
        ({"simulated": "no"}, "simulated is 'no'; it must be true or false"),
        ({"observer_tolerance_mmhg": float("nan")}, "observer_tolerance_mmhg is nan"),
        ({"pairs_in_a_session": True}, "pairs_in_a_session is True"),
        ({"visit_days": [7, 0]}, "days that rise from 0"),
        ({"cuffs": ["Adult 32-22 cm"]}, "cuffs[0]: 'Adult 32-22 cm' does not end in a range"),
        ({"planned": plan(pairs="3")}, "planned.visits[0].tests[0].pairs is '3'"),
        ({"planned": plan(day=7)}, "planned: The first visit is on day 0."),
        ({"planned": plan() | {"standards": ["iso-9001"]}}, "planned.standards[0]"),
        ({"planned": {"visits": []}}, "planned.standards is missing"),
        ({"seated_at": [["1", "1", "2026-03-01T09:00"]]}, "a time with its offset"),
        ({"seated_at": [["1", NIGHT]]}, "a list of 3"),
        ({"sleep": [["1", "1", [[MORNING, NIGHT]]]]}, "Waking must come after"),
        ({"session_tests": [["1", "1", [{"name": "", "kind": "yoga"}]]]}, "session_tests[0][2][0].kind"),
        ({"corrections": [CORRECTION | {"index": -1}]}, "corrections[0].index"),
        ({"corrections": [CORRECTION | {"index": 1}]}, "corrections[0] names a reading that study.csv lacks"),
        ({"corrections": [CORRECTION | {"subject": "2"}]}, "corrections[0] names a reading"),
        ({"corrections": [CORRECTION | {"first": {"sbp": "high"}}]}, "corrections[0].first.sbp"),
        ({"reviews": {"a.csv": ["liked", ""]}}, "reviews.a.csv[0]"),
        ({"planned": plan() | {"eligibility": ["\0"]}}, "planned.eligibility[0]"),
        ({"results_hidden": "no"}, "results_hidden is 'no'"),
        ({"verified_sessions": [VERIFIED | {"verified_by": [5]}]}, "verified_sessions[0].verified_by"),
        ({"verified_sessions": [VERIFIED | {"verified_at": "2026-03-01T09:00"}]}, "a time with its offset"),
        ({"verified_sessions": [VERIFIED | {"verified_at": "0001-01-01T00:00+14:00"}]}, "a time with its offset"),
    ],
)
def test_a_wrong_setting_is_named(settings, cause):
    with pytest.raises(InputError, match=r"^study\.json: ") as raised:
        read(**settings)
    assert cause in str(raised.value)


def test_right_settings_and_unknown_keys_pass():
    sleep = [["1", "1", [[NIGHT, MORNING]]]]
    assert read(planned=None, sleep=sleep, corrections=[CORRECTION], added_later=[1]).corrections[0].letter == "T"
    for template in TEMPLATES.values():
        for protocol in PROTOCOLS.values():
            planned = template.plan_for(Answers(True, True, 3650, True, True), protocol).as_json()
            check_settings(read().settings | {"planned": planned})


def test_the_ranges_are_the_forms():
    def passes(**settings):
        try:
            return bool(read(**settings))
        except InputError:
            return False

    for name, field in StudyForm.base_fields.items():
        if most := getattr(field, "max_value", None):
            values = (field.min_value - 1, field.min_value, most, most + 1)
            assert [passes(**{name: each}) for each in values] == [False, True, True, False], name
    for name in ("pairs", "subjects"):
        most = RowForm.base_fields[name].max_value
        assert [passes(planned=plan(**{name: each})) for each in (most, most + 1)] == [True, False], name


def test_nothing_of_a_wrong_export_is_stored(db):
    before = set(files.all_stored())
    with pytest.raises(InputError, match="population_name"):
        import_archive("a.zip", zipped(population_name="martians"), slug="copy", by="a test")
    assert (Study.objects.count(), set(files.all_stored())) == (0, before)


def packed(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file


@pytest.mark.parametrize(("member", "most"), [(TABLE, 100 * MB), (SETTINGS, 32 * MB + 3 * 300)])
def test_an_exports_table_and_settings_are_unpacked_only_up_to_their_limits(member, most):
    file = zipped([(TABLE, b" " * (most + 1))]) if member == TABLE else zipped(title=" " * most)
    with pytest.raises(InputError, match=f"{member}: over the limit of {most:,} bytes"):
        exported_in(read_archive("a.zip", file))


def test_a_zip_that_would_fill_the_disk_is_refused(monkeypatch):
    monkeypatch.setattr("studies.formats.tables.recording_sources._ANY_ZIPS_BYTES", MB)
    with pytest.raises(InputError, match="over 100 times its size"):
        upload_source({"all.zip": packed(a=bytes(2 * MB))})


@pytest.mark.parametrize("name", ["a.csv", "r.hea", "r.dat", "r"])
def test_a_large_member_stays_out_of_this_process(name):
    samples = np.zeros(30 * MB, "<i2").tobytes()
    members = {"a.csv": samples, "r.dat": samples, "r.hea": b"r 1 125 %d\nr.dat 16 200 16 0 0 0 0 PLETH\n" % (30 * MB)}
    source = upload_source({"all.zip": packed(**members)})
    tracemalloc.start()
    try:
        with content_of(name, source) as path:
            peak = tracemalloc.get_traced_memory()[1]
            assert path.read_bytes() == packed_from(name, source)
    finally:
        tracemalloc.stop()
    assert peak < 25 * MB
    assert not path.exists()


def test_an_export_with_large_recordings_is_imported_whole(db, monkeypatch):
    study = study_with_recordings(subjects=1, pairs=2)
    export_study(study, file := io.BytesIO(), by="a test")
    monkeypatch.setattr("studies.formats.waveforms.limits.FOR_A_PAGE", Budget(1000, 1000))
    copy = import_archive("a.zip", file, slug="copy", by="a test").study
    facts = ("sha256", "duration_s", "channels")
    assert list(copy.recordings.order_by("pk").values(*facts)) == list(study.recordings.order_by("pk").values(*facts))
    assert_intact(copy)
