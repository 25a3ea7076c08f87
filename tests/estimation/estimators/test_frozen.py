import io
import json
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import skops.io
from sklearn.linear_model import Ridge

from estimation.estimators import frozen as files
from estimation.estimators.evaluation import evaluate
from estimation.estimators.interface import Context
from estimation.estimators.learned.learners import LEARNERS
from estimation.estimators.plan import TRAINED_ON, make_plan
from estimation.estimators.population import Population, train_population
from estimation.estimators.registry import look_up
from studies.errors import InputError
from studies.validation.protocol.records import SubjectRecord
from tests.estimation.estimators.studies import cohort, material

TIMES = np.linspace(200, 300, 30)
STUDY = material(cohort(380 - TIMES), TIMES)


def frozen(name="ridge"):
    recipe = look_up(name, "none")
    population = train_population(list(make_plan(STUDY, recipe).people.values()), recipe, Context())
    return files.Frozen(recipe, population, "Trial", 10, simulated=False, marks=frozenset("a"))


@pytest.mark.parametrize("name", [*(each.name for each in LEARNERS), "m-m"])
def test_a_model_gives_the_same_numbers_after_its_file(name):
    before = frozen(name)
    after = files.from_bytes(files.to_bytes(before))
    first, second = (evaluate(STUDY, each.recipe, frozen=each.population, baselines=()) for each in (before, after))
    assert first.outcomes == second.outcomes
    assert abs(first.outcomes[15].sbp - (380 - TIMES[14])) < 8


def test_training_subjects_are_not_scored():
    model = frozen()
    outcomes = evaluate(STUDY, model.recipe, frozen=model.population, trained_on={"0"}, baselines=()).outcomes
    assert [key for key, each in outcomes.items() if getattr(each, "reason", "") == TRAINED_ON] == [1, 2, 3]


def test_a_subject_is_known_again_by_code_recording_or_body():
    subject = SubjectRecord("7", "F", 50.0, 160.0, 60.0)
    marks, stranger = files.marks_of("trial", subject, ["abc"]), replace(subject, age=51.0)
    assert marks & files.marks_of("trial", stranger, [])
    assert marks & files.marks_of("other", SubjectRecord("renamed"), ["abc"])
    assert marks & files.marks_of("other", subject, [])
    assert not marks & files.marks_of("other", stranger, ["def"])


class Touch:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def repacked(content, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return result.getvalue()


def test_a_pickle_is_never_loaded_even_inside_an_array(tmp_path):
    trap, array = Touch(tmp_path / "ran"), io.BytesIO()
    np.save(array, np.array([trap], dtype=object))
    inside = repacked(files.to_bytes(frozen()), lambda name, old: array.getvalue() if name.endswith(".npy") else old)
    for content in (pickle.dumps(trap), inside, b""):
        with pytest.raises(InputError, match="not a frozen model"):
            files.from_bytes(content)
    assert not trap.path.exists()


@pytest.mark.parametrize("foreign", [Ridge(), np.sqrt, print, SubjectRecord])
def test_a_skops_file_with_anything_but_data_is_refused(foreign):
    with pytest.raises(InputError, match="only text and arrays"):
        files.from_bytes(skops.io.dumps({"header": json.dumps({}), "weights": {"model": foreign}}))


def test_weights_that_do_not_fit_together_are_refused():
    model = frozen("adaboost")
    weights = model.population.weights | {"sbp.children": model.population.weights["sbp.children"] + 10**9}
    with pytest.raises(InputError, match="damaged"):
        files.from_bytes(files.to_bytes(replace(model, population=Population(weights))))


def test_a_file_that_unpacks_too_large_or_is_of_older_features_is_refused(monkeypatch):
    content = files.to_bytes(frozen())
    monkeypatch.setattr(files, "ALGORITHM_VERSION", files.ALGORITHM_VERSION + 1)
    with pytest.raises(InputError, match="freeze it again"):
        files.from_bytes(content)
    monkeypatch.setattr(files, "LARGEST_FILE_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more"):
        files.from_bytes(content)


def test_a_frozen_model_cannot_be_refitted_or_given_other_inputs():
    with pytest.raises(InputError, match="fit every coefficient anew"):
        frozen("yu-lowe-1").recipe_for("aptp", {}, 0)
    with pytest.raises(InputError, match="keeps the channels"):
        frozen().recipe_for(None, {"channels": "ppg"}, 0)
