from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import safetensors.numpy

from estimation.estimators.cases import cases_of, pressures_in
from estimation.estimators.interface import CannotFitError
from estimation.estimators.workspace import Workspace
from studies.errors import InputError
from studies.validation.protocol.records import Pressure
from tests.estimation.estimators.deep.planted import Notebook, prepared, readings

FEW = readings()[:12]


def trained(lessons=FEW, journal=None, **options):
    estimator, context = prepared(workspace=Workspace(journal or Notebook()), **options)
    return estimator.train(lessons, context)["safetensors"].tobytes()


def test_a_training_stopped_within_an_epoch_goes_on_to_the_very_same_weights():
    whole, first, second, journal = count(), count(), count(), Notebook()
    expected = trained(epochs=3, batch=4, tick=lambda: next(whole))

    def stop():
        if next(first) == len(FEW) + 10:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        trained(journal=journal, epochs=3, batch=4, tick=stop)
    [checkpoint] = journal.checkpoints.values()
    assert "adam 0/exp_avg" in safetensors.numpy.load(checkpoint)
    assert trained(journal=journal, epochs=3, batch=4, tick=lambda: next(second)) == expected
    assert next(whole) - next(second) == 10


def test_a_corrected_reference_does_not_reuse_a_checkpoint():
    journal, corrected = Notebook(), [replace(FEW[0], pressure=Pressure(100, 60)), *FEW[1:]]
    assert trained(journal=journal, epochs=1) != trained(corrected, journal, epochs=1)


def test_training_stops_when_held_out_subjects_gain_nothing_and_keeps_the_best_epoch():
    journal = Notebook()
    noise = [replace(each, pressure=other.pressure) for each, other in zip(FEW, readings()[12:], strict=False)]
    weights = trained(noise, journal, epochs=200, patience=3)
    [(curve, kept)] = journal.curves.values()
    assert kept == np.argmin([held_out for _, held_out in curve]) + 1 == len(curve) - 3
    assert weights == trained(noise, epochs=kept)


def test_a_subjects_network_is_fine_tuned_towards_each_new_reading():
    journal = Notebook()
    estimator, context = prepared("cnn-bigru-attention", workspace=Workspace(journal), epochs=10)
    own = [replace(each, case=replace(each.case, subject=FEW[0].case.subject)) for each in FEW[:5]]
    own[-1] = replace(own[-1], pressure=Pressure(190, 115))
    models = [estimator.calibrator.fit({}, own[:size], "least-squares", context) for size in (4, 5)]
    before, after = (
        np.abs(estimator.predict(each, cases_of(own[-1:]), context) - pressures_in(own[-1:])) for each in models
    )
    assert journal.titles == ["Subject S0: 8 windows", "Subject S0: fine-tuning at reading 5"]
    assert (after < before).all()


def test_demographics_count_recordings_are_averaged_and_an_unseen_pressure_is_not_invented():
    estimator, context = prepared("reslstm", epochs=1)
    weights = estimator.train([replace(each, pressure=Pressure(each.pressure.sbp, None)) for each in FEW], context)
    one, other = cases_of(FEW[:2])
    older, ageless = (replace(one, subject=replace(one.subject, age=age)) for age in (90, None))
    both = replace(one, clips=one.clips + other.clips)
    sbp, dbp = estimator.predict(weights, [one, other, both, older, ageless], context).T
    assert sbp[2] == pytest.approx(sbp[:2].mean()) and sbp[3] != sbp[0]
    assert np.isfinite(sbp).all() and np.isnan(dbp).all()


def test_too_few_subjects_and_foreign_weights_are_refused_with_a_cause():
    with pytest.raises(CannotFitError, match="one to hold out"):
        trained(FEW[:3])
    estimator, context = prepared(width=0.2)
    for content in (trained(epochs=1), b"not safetensors"):
        with pytest.raises(InputError, match="not those of a CNN of this size"):
            estimator.predict({"safetensors": np.frombuffer(content, np.uint8)}, cases_of(FEW), context)
